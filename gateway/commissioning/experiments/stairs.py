"""Small moves back, which show how far OP must travel to turn a valve round.

Large steps show only the travel that a reversal loses. A valve that sticks and then jumps all the
way follows them perfectly. Each stair is the travel since the turn, as a share of `test.step`.
"""

import math

from tuning_core import Model

ONE_STAIR = (0.15,)
"""Every test has it. With a step of 5 %, a valve that needs repair does not follow it."""
STAIRCASES = ((0.1, 0.16, 0.26, 0.42, 0.68), (0.13, 0.2, 0.33, 0.53, 0.85))
"""For a valve in doubt, one each way. Between them, each stair is a quarter above the last."""

_DEVIATIONS = 8.0  # by which the response to `ONE_STAIR` is to stand out of the noise
_DEVIATIONS_IN_A_STAIRCASE = 13.0  # a slip shows only in part of a stair, against plain slack
_FEWEST_SAMPLES = 4
_SHORTEST = 0.15  # of a leg: more than a model is likely to be off by in its timing
_SHORTEST_ALONE = 0.35  # one stair must show its own shape, or it passes for dead time
_LONGEST = 0.7


def stair_time(
    model: Model, rate: float, step: float, noise: float, period: float, pace: float, count: int
) -> float:
    """How long to hold each of `count` stairs.

    `rate` is how fast PV sets off after a move of 1.
    """
    lag = pace if model.integrating else model.total_time - model.small_time
    # A pulse of this length leaves a mark in PV for the lag, or for the leg if that is shorter.
    samples = max(min(lag, pace) / (2 * period), 1.0)
    deviations, shortest = _DEVIATIONS, _SHORTEST_ALONE
    if count > 1:
        deviations, shortest = _DEVIATIONS_IN_A_STAIRCASE, _SHORTEST
    seconds = deviations * noise / (ONE_STAIR[0] * step * rate * math.sqrt(samples))
    return max(min(seconds, _LONGEST * pace), shortest * pace, _FEWEST_SAMPLES * period)
