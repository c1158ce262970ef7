"""How much of a block's OP is left unexplained, for a given filter, deadband and rate limit."""

import math
from typing import NamedTuple

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.conditioning import Conditioning
from tuning_core.diagnose.block_view import BlockView
from tuning_core.diagnose.control_law import (
    SHORTEST_SPELL,
    SP_ROW,
    apparent_gains,
    op_count,
    signals_of,
)
from tuning_core.gains import Gains

_FEWEST_ROWS = 20  # for up to five terms and a size
_FLOOR = 0.005**2  # of OP's variance: what sampling alone may leave of a plain block's
_LEVELS_WEIGHT = 0.75  # since the steps of a coarse OP drown its changes
_ROUNDING = 1 / 6  # of a count squared: twice the variance of an even spread
_RIDGE = 1e-10  # keeps the equations solvable where a signal never moved


class Misfit(NamedTuple):
    """`size` is a variance, a geometric mean of that in OP's levels and that in its changes.

    Levels show what is slow, and changes what is quick. `share` is that of OP's changes, and
    `steady_share` the same without the kicks that SP gave it, which any law explains.
    """

    size: float = math.inf
    share: float = 1.0
    steady_share: float = 1.0


def misfit(
    view: BlockView, conditioning: Conditioning, gains: Gains, algorithm: Algorithm, free: bool
) -> Misfit:
    """With `free`, kp and ki are fitted, so that a wrong unit adds nothing to the misfit."""
    both = levels_and_changes(view, conditioning, gains, algorithm)
    if both is None:
        return Misfit()
    levels, changes = both
    moved = float(np.mean(changes[0] ** 2))
    if not moved:
        return Misfit()
    terms = apparent_gains(gains, algorithm)
    most_weight = max(1.0, algorithm.setpoint_weight)
    slow, quick = (
        _least_variance(rows, terms, most_weight, free, view) for rows in (levels, changes)
    )
    # Sizes can always be found that mimic how a coarse OP happened to be rounded.
    rounding = _ROUNDING * op_count(view.spells) ** 2
    slow, quick = slow + rounding, quick + rounding
    steady = float(np.mean((changes[0] * (changes[SP_ROW] == 0)) ** 2)) or moved
    size = slow**_LEVELS_WEIGHT * quick ** (1 - _LEVELS_WEIGHT)
    return Misfit(size, quick / moved, (quick - _FLOOR * moved) / steady)


def levels_and_changes(
    view: BlockView, conditioning: Conditioning, gains: Gains, algorithm: Algorithm
) -> tuple[Floats, Floats] | None:
    """Of the rows of `signals_of`, over all spells. None if they are too few."""
    lag = algorithm.law(gains).filter_time
    spells = [each for each in view.through(conditioning) if len(each) > SHORTEST_SPELL]
    signals = [signals_of(each, lag, view.period, view.scan, conditioning) for each in spells]
    signals = [each for each in signals if each.shape[1] > 1]
    if sum(each.shape[1] for each in signals) < _FEWEST_ROWS:
        return None
    levels = np.hstack([each - each.mean(axis=1, keepdims=True) for each in signals])
    changes = np.hstack([np.diff(each, axis=1) for each in signals])
    return levels, changes


def timings(rows: Floats, view: BlockView) -> list[tuple[Floats, Floats, Floats]]:
    """OP, −PV and the error's integral, for an OP that is on time, a sample late or a scan late."""
    op, late_op, pv, integral, slope, _, sp, *_ = rows
    options = [(op, pv, integral), (late_op, pv, integral)]
    if 0 < view.scan < view.period:
        options.append((op, pv - view.scan * slope, integral - view.scan * (sp + pv)))
    return options


def _least_variance(
    rows: Floats, terms: Gains, most_weight: float, free: bool, view: BlockView
) -> float:
    """The proportional term may see any part of SP."""
    slope, filtered, sp, *sp_slopes = rows[4:]
    of_derivative = [slope, filtered, *sp_slopes] if terms.kd else []
    # When in a sample SP moved is not known, nor so what the integral has had of that move.
    slack = abs(terms.ki / terms.kp) * view.period if terms.kp else 0.0
    least = math.inf
    for target, pv, integral in timings(rows, view):
        if free:
            others = [integral, *of_derivative]
            (on_sp, kp, *_), variance = regress(target, [sp, pv, *others])
        else:
            kp = terms.kp
            rest = target - kp * pv - terms.ki * integral
            (on_sp, *_), variance = regress(rest, [sp, *of_derivative])
        # A filter makes SP seem to weigh more than PV, which no setpoint weight may pass for.
        if kp and not -slack <= on_sp / kp <= most_weight + slack:
            ends = (-slack * sp, (most_weight + slack) * sp)
            if free:
                variance = min(regress(target, [pv + end, *others])[1] for end in ends)
            else:
                variance = min(regress(rest - kp * end, of_derivative)[1] for end in ends)
        least = min(least, variance)
    return least + _FLOOR * float(np.mean(rows[0] ** 2))


def regress(target: Floats, columns: list[Floats]) -> tuple[list[float], float]:
    """The weights, and the variance that is left."""
    if not columns:
        return [], float(np.mean(target**2))
    matrix = np.array(columns)
    sizes = np.linalg.norm(matrix, axis=1)
    sizes[sizes == 0] = 1.0
    matrix /= sizes[:, None]
    weights = np.linalg.solve(matrix @ matrix.T + _RIDGE * np.eye(len(matrix)), matrix @ target)
    return list(weights / sizes), float(np.mean((target - weights @ matrix) ** 2))
