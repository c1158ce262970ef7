"""Whether all that the configured gains leave unexplained may come from how the block was read.

In a closed loop OP and PV are tied by the process too. Where the readings miss some of what the
block saw, a fit can prefer that tie, and so be sure of gains or a filter that the block has not.
"""

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.conditioning import Conditioning
from tuning_core.diagnose.block_view import BlockView
from tuning_core.diagnose.control_law import apparent_gains
from tuning_core.diagnose.law_misfit import levels_and_changes, regress, timings
from tuning_core.gains import Gains
from tuning_core.identification.record import white_noise
from tuning_core.trend import Trend

_MARGIN = 2.0  # times the variance that sampling leaves on average
_EVEN_SPREAD = 1 / 12  # the variance of a time that lies anywhere in a span of 1


def is_excused(
    view: BlockView,
    conditioning: Conditioning,
    gains: Gains,
    algorithm: Algorithm,
    saw_other_noise: bool,
) -> bool:
    """A reading comes at any time in a scan, and its noise need not be the block's."""
    both = levels_and_changes(view, conditioning, gains, algorithm)
    if both is None:
        return False
    levels, changes = both
    terms, lag = apparent_gains(gains, algorithm), algorithm.law(gains).filter_time
    by_reading, by_sp = _timing_variances(view, terms, changes)
    if saw_other_noise:
        noise = max(white_noise(each.pv) for each in view.through(conditioning) if len(each) > 2)
        prompt = abs(terms.kp) + abs(terms.kd) / (lag + view.scan or view.period)
        # A block that passed on so much noise would show it in OP.
        by_reading += min((prompt * noise) ** 2, float(np.mean(changes[0] ** 2)))
    # Each part has a level of its own, which only its own steps of SP can shift.
    in_levels = by_reading + by_sp / 2 * _share_of_a_part(view.through(conditioning))
    in_changes = 2 * by_reading + by_sp / changes.shape[1]
    return (
        _left_over(levels, terms, view) <= _MARGIN * in_levels
        and _left_over(changes, terms, view) <= _MARGIN * in_changes
    )


def _timing_variances(view: BlockView, terms: Gains, changes: Floats) -> tuple[float, float]:
    """In OP: from the age of each reading, and from just when the block took up each move of SP."""
    _, _, pv, integral, _, _, sp, *_ = changes
    # Changes that are two readings apart share PV's course, and none of its noise.
    course = max(0.0, float(np.mean(pv[2:] * pv[:-2])))
    per_reading = terms.kp**2 * course + terms.ki**2 * float(np.mean(integral**2))
    by_reading = _EVEN_SPREAD * per_reading * (view.scan / view.period) ** 2
    by_sp = _EVEN_SPREAD * (terms.ki * (view.period + view.scan)) ** 2 * float(sp @ sp)
    return by_reading, by_sp


def _share_of_a_part(parts: list[Trend]) -> float:
    """Of the parts in which SP moves."""
    moving = [part for part in parts if part.sp is not None and np.ptp(part.sp)]
    return 1 / max(len(moving), 1)


def _left_over(rows: Floats, terms: Gains, view: BlockView) -> float:
    """SP may have any weight from 0 to 1, and the integral may have had a reading more or less."""
    slope, filtered, sp, *sp_slopes = rows[4:]
    derivative = terms.kd * (slope + filtered)
    slack = abs(terms.ki) * (view.period + view.scan)
    lowest, highest = min(0.0, terms.kp) - slack, max(0.0, terms.kp) + slack
    variances = []
    for op, pv, integral in timings(rows, view):
        rest = op - terms.kp * pv - terms.ki * integral - derivative
        (on_sp, *_), _ = regress(rest, [sp, *sp_slopes])
        variances.append(regress(rest - min(max(on_sp, lowest), highest) * sp, sp_slopes)[1])
    return min(variances)
