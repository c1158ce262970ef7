"""A chain of lags as a sum of first-order modes."""

from collections.abc import Sequence

SPREAD = 1e-3  # equal lags have no modes of their own, so they are moved this far apart

Mode = tuple[complex, complex]
"""A lag and its weight. Both are floats unless the mode swings."""


def modes_of(lags: Sequence[complex]) -> list[Mode]:
    """Of two conjugates one is left out, and the other counts twice. Take the real part."""
    if len(lags) == 1:
        return [(lags[0].real, 1.0)]
    spread = _spread(lags)
    modes: list[Mode] = []
    for index, lag in enumerate(spread):
        if lag.imag < 0:
            continue
        weight: complex = 1.0
        for place, other in enumerate(spread):
            if place != index:
                weight *= lag / (lag - other)
        modes.append((lag, 2 * weight if lag.imag else weight.real))
    return modes


def _spread(lags: Sequence[complex]) -> list[complex]:
    """The lags, all different, with nearly the same sum. Real ones come back as floats."""
    upper = [lag for lag in lags if lag.imag >= 0]
    upper.sort(key=abs)
    middle = (len(upper) - 1) / 2
    spread: list[complex] = []
    for place, lag in enumerate(upper):
        moved = lag * (1 + SPREAD * (place - middle))
        spread += (moved, moved.conjugate()) if lag.imag else (moved.real,)
    return spread
