"""Finds a PV filter, a deadband or a rate limit in a block, from how its OP followed SP and PV.

The gains are fitted with each size that is tried. So a wrong unit neither hides one of the
three, nor passes for one.
"""

import math
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.conditioning import Conditioning
from tuning_core.diagnose.block_view import BlockView
from tuning_core.diagnose.law_misfit import Misfit, misfit
from tuning_core.diagnose.rate_limit import is_often_at, ramp_rate
from tuning_core.diagnose.sampling_excuse import is_excused
from tuning_core.gains import Gains

# Smoothing away noise that the block never saw can halve the misfit of a plain block.
_PROOF = 3.0  # times less misfit
_PROOF_OF_TWO_FAULTS = _PROOF**2
_PROMISING = 1.1  # times less misfit on the coarse grid, for a size to be refined
_AS_GOOD = 2.0  # times the misfit of fitted gains, within which the configured are not ruled out
_EXCUSES = 1.5  # times less misfit with the configured gains
EXACT = 0.01  # of OP's changes: what may be left of a block that saw just what we saw
_AT_THE_FLOOR = 2e-4  # of OP's changes: nothing could explain them much better
_FIRST_STRIDE = 0.4  # in a size's logarithm
_MOST_TRIES = 70
_GRID = 6
_MOST_REFINEMENTS = 14
_PRECISION = 0.005  # of a size
_SHORTEST_FILTER = 0.5  # sample periods: a shorter one is the same as an OP that is read late
_LONGEST_FILTER = 0.5  # of the readings
_DEADBANDS = (0.02, 0.8)  # of the largest error

_Score = Callable[[Conditioning], Misfit]


def find_conditioning(
    view: BlockView, gains: Gains, algorithm: Algorithm, known: Conditioning
) -> Conditioning:
    """`known`, but for what the readings prove to be otherwise."""
    if is_excused(view, known, gains, algorithm, saw_other_noise=False):
        return known
    score: _Score = cache(partial(misfit, view, gains=gains, algorithm=algorithm, free=True))
    best = _with_filter_and_deadband(view, known, score)
    if best != known and _is_far_fetched(view, gains, algorithm, known, best):
        best = known
    if score(best).share <= EXACT or not (limit := ramp_rate(view)):
        return best
    # Leaving out OP's ramps flatters any fit, so a limit is the last thing to be tried.
    limited = _with_filter_and_deadband(view, known._replace(rate_limit=limit), score)
    if is_often_at(view, limit) or score(best).size > _PROOF * score(limited).size:
        return limited
    return best


def _is_far_fetched(
    view: BlockView, gains: Gains, algorithm: Algorithm, known: Conditioning, found: Conditioning
) -> bool:
    """Whether what was found needs wrong gains as well, and has too little proof for both."""
    plain, conditioned = (misfit(view, x, gains, algorithm, False).size for x in (known, found))
    before, after = (misfit(view, x, gains, algorithm, True).size for x in (known, found))
    return conditioned > _AS_GOOD * plain and before < _PROOF_OF_TWO_FAULTS * after


def _with_filter_and_deadband(view: BlockView, known: Conditioning, score: _Score) -> Conditioning:
    if score(known).share <= _AT_THE_FLOOR:
        return known
    best = _descend(view, known, score)
    for fields in (("deadband", "is_gap"), ("pv_filter",)):
        without = best._replace(**{field: getattr(known, field) for field in fields})
        if not score(without).size > _PROOF * score(best).size:
            best = without
    return best


def _descend(view: BlockView, start: Conditioning, score: _Score) -> Conditioning:
    """Each alone, and then both together, since either passes for a part of the other."""
    alone = [_with_best(field, view, start, score) for field in ("pv_filter", "deadband")]
    best = min(alone, key=lambda each: score(each).size)
    bands = _deadband_range(view)
    if best == start or score(best).share <= _AT_THE_FLOOR or not bands[0]:
        return best

    def with_sizes(logs: Floats) -> Conditioning:
        lag, band = np.exp(logs).tolist()
        return best._replace(pv_filter=lag, deadband=band)

    def cost(logs: Floats) -> float:
        return min(score(with_sizes(logs)).size, sys.float_info.max)

    bounds = [(math.log(low), math.log(high)) for low, high in (_filter_range(view), bands)]
    grid = np.array(list(product(*(np.linspace(low, high, _GRID) for low, high in bounds))))
    corners = min(grid, key=cost) + np.array([[0, 0], [1, 0], [0, -1]]) * _FIRST_STRIDE
    both = minimize(
        cost,
        corners[0],
        method="Nelder-Mead",
        bounds=bounds,
        options={"initial_simplex": corners, "maxfev": _MOST_TRIES, "xatol": _PRECISION},
    )
    return with_sizes(both.x) if _PROOF * both.fun < score(best).size else best


def not_ruled_out(
    view: BlockView, gains: Gains, algorithm: Algorithm, found: Conditioning
) -> str | None:
    """The field of `Conditioning` with which the configured gains would explain OP as well."""
    fitted = misfit(view, found, gains, algorithm, free=True).size
    score: _Score = cache(partial(misfit, view, gains=gains, algorithm=algorithm, free=False))
    sizes = {
        field: score(_with_best(field, view, found, score)).size
        for field in ("pv_filter", "deadband", "rate_limit")
    }
    field = min(sizes, key=lambda each: sizes[each])
    if sizes[field] < min(_AS_GOOD * fitted, score(found).size / _EXCUSES):
        return field
    return None


def _with_best(field: str, view: BlockView, start: Conditioning, score: _Score) -> Conditioning:
    if field == "rate_limit":
        options = [start._replace(rate_limit=ramp_rate(view) or start.rate_limit)]
    elif field == "pv_filter":
        options = list(_filters(view, start, score))
    else:
        options = list(_deadbands(view, start, score))
    return min([start, *options], key=lambda each: score(each).size)


def _filters(view: BlockView, start: Conditioning, score: _Score) -> Iterator[Conditioning]:
    yield start._replace(pv_filter=0.0)  # the PV tag may show the filter's output
    lags = _filter_range(view)
    yield from _search(lambda lag: start._replace(pv_filter=lag), lags, start, score)


def _deadbands(view: BlockView, start: Conditioning, score: _Score) -> Iterator[Conditioning]:
    bands = _deadband_range(view)
    if not bands[0]:
        return
    if start.deadband:
        yield start._replace(is_gap=not start.is_gap)
        yield start._replace(deadband=0.0)
    yield from _search(lambda x: start._replace(deadband=x, is_gap=False), bands, start, score)
    yield from _search(lambda x: start._replace(deadband=x, is_gap=True), bands, start, score)


def _search(
    with_size: Callable[[float], Conditioning],
    sizes: tuple[float, float],
    start: Conditioning,
    score: _Score,
) -> Iterator[Conditioning]:
    """The best size in the range, unless a coarse look shows that there is nothing to find."""

    def cost(log_size: float) -> float:
        return score(with_size(math.exp(log_size))).size

    grid = np.linspace(math.log(sizes[0]), math.log(sizes[1]), _GRID).tolist()
    place = int(np.argmin([cost(each) for each in grid]))
    is_on = start != with_size(0.0)._replace(is_gap=start.is_gap)
    if not math.isfinite(cost(grid[place])):
        return
    if is_on or _PROMISING * cost(grid[place]) < score(start).size:
        yield with_size(math.exp(grid[place]))
        bounds = grid[max(place - 1, 0)], grid[min(place + 1, _GRID - 1)]
        best = minimize_scalar(
            cost, bounds=bounds, options={"xatol": _PRECISION, "maxiter": _MOST_REFINEMENTS}
        )
        yield with_size(math.exp(best.x))


def _filter_range(view: BlockView) -> tuple[float, float]:
    return _SHORTEST_FILTER * view.period, _LONGEST_FILTER * view.period * len(view.readings)


def _deadband_range(view: BlockView) -> tuple[float, float]:
    errors = [np.abs(each.sp - each.pv).max() for each in view.spells if each.sp is not None]
    largest = float(max(errors, default=0.0))
    return _DEADBANDS[0] * largest, _DEADBANDS[1] * largest
