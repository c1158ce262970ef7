"""Bisection on a yes-or-no question."""

from collections.abc import Callable


def last_that_holds(holds: Callable[[float], bool], good: float, bad: float, steps: int) -> float:
    """The value nearest to `bad` that is known to hold, coming from `good`."""
    for _ in range(steps):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good
