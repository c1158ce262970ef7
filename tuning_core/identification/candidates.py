"""Fits each structure, starting from what the simpler ones found."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.identification.least_squares import orthonormal
from tuning_core.identification.regression import Fit, Regression
from tuning_core.identification.structure import Structure
from tuning_core.model import Model

FIRST_ORDER = Structure(1)
QUICK_STRUCTURES = (Structure(2), Structure(2, lead=True))
ALL_STRUCTURES = (
    Structure(2),
    Structure(3),
    Structure(2, lead=True),
    Structure(3, lead=True),
    Structure(0, integrating=True),
    Structure(1, integrating=True),
    Structure(2, integrating=True),
    Structure(1, integrating=True, lead=True),
)
_LAGS = (Structure(2), Structure(3))
_RAMPS = tuple(Structure(order, integrating=True) for order in range(3))
RESONANT = 0.6  # a pair with a larger alpha visibly swings
_ALL_BUT_BACKGROUND = 1e-9  # of a response: what is left beside it is rounding
_HOPELESS = 4.0  # a start that costs this many times the best fit is not worth refining
_MUCH_EARLIER = 3  # a start with a third of the dead time leaves room for an inverse response
_LEADS_IN_A_RECORD = 3  # at least, or the zero's effect was never seen to die away
_CANCELS = 0.15  # of a lag: the two together change the response by no more than that
_SWING_SEEN = 1.5 * np.pi  # radians: three quarters of a cycle hold the peak and the way back
_AS_GOOD_AS_A_RAMP = 2  # record lengths: so slow a lag barely bends within the record
_RAMP_PRICE = 1.0  # parameters, so that the integrator wins over such a lag
_IMITATION_PRICE = 2.0  # parameters, as many as the zero and its lag have


def first_order_fit(regression: Regression) -> Fit:
    """One lag and a dead time, from a grid over every speed that the record could show."""
    coarse = replace(regression, record=regression.record.coarse, bowed=False)
    period, duration = coarse.record.period, coarse.record.duration
    lags = np.geomspace(period, duration, 5)
    delays = np.append(0.0, np.geomspace(2 * period, 0.7 * duration, 11))
    costs = np.array([_costs_by_delay(coarse, lag, delays) for lag in lags.tolist()])
    lag, delay = np.unravel_index(costs.argmin(), costs.shape)
    return regression.optimise(FIRST_ORDER, FIRST_ORDER.parameters(delays[delay], lags[lag], 0, 0))


def _costs_by_delay(regression: Regression, lag: float, delays: Floats) -> Floats:
    """Roughly, from one response that is shifted along."""
    record = regression.record
    fit = regression.solve(FIRST_ORDER, FIRST_ORDER.parameters(0, lag, 0, 0))
    shifted = np.interp(record.time - delays[:, None], record.time, fit.columns[0], left=0.0)
    rows = regression.noise.whiten(np.vstack([record.pv - fit.offset, shifted]))
    background = orthonormal(regression.noise.whiten(fit.columns[1:]))
    pv, responses = rows[0], rows[1:]
    sizes = np.vecdot(responses, responses)
    rows -= rows.dot(background).dot(background.T)
    left = np.vecdot(responses, responses) + _ALL_BUT_BACKGROUND * sizes + 1e-300
    return np.asarray(pv.dot(pv) - responses.dot(pv) ** 2 / left)


def fit_structures(
    regression: Regression, earlier: Sequence[Fit], structures: Sequence[Structure]
) -> list[Fit]:
    """A fit for each structure. `earlier` holds first guesses, a first-order one in front."""
    fits = [regression.optimise(FIRST_ORDER, earlier[0].parameters)]
    for structure in structures:
        leader = min(fits, key=_cost)
        alike = [fit for fit in earlier if fit.structure == structure]
        guesses = _guesses(regression, structure, [fits[0], leader, *alike])
        if structure.integrating:
            guesses = [regression.improve(guess, effort=3) for guess in guesses]
            if min(map(_cost, guesses)) > _HOPELESS * leader.cost:
                continue
        found = sorted(map(regression.improve, guesses), key=_cost)
        fits += credible(found)[:1]
        if structure.overshoots(found[0].parameters):
            equal = replace(structure, equal=True)
            start = equal.parameters(*structure.times(found[0].parameters))
            fits += credible([regression.optimise(equal, start)])
    return fits


def is_plain(model: Model) -> bool:
    """Real lags and a dead time, with neither a pair nor a zero."""
    return not (model.pairs or model.lead)


def plain_fit(regression: Regression, integrating: bool) -> Fit:
    """The best fit that is plain."""
    structures = _RAMPS if integrating else _LAGS
    fits = fit_structures(regression, [first_order_fit(regression)], structures)
    return min((fit for fit in fits if is_plain(fit.model)), key=score)


def _guesses(regression: Regression, structure: Structure, sources: Sequence[Fit]) -> list[Fit]:
    """The best start and, for a zero, also the best with little dead time, where a dip can show."""
    low, high = structure.bounds(regression.record)
    period = regression.record.period
    unbounded = [start for source in sources for start in _starts(structure, source, period)]
    starts = set(map(tuple, np.clip(unbounded, low, high).tolist()))
    tried = sorted((regression.solve(structure, np.array(x)) for x in sorted(starts)), key=_cost)
    best = tried[0]
    early = [fit for fit in tried if fit.parameters[0] < best.parameters[0] / _MUCH_EARLIER]
    if structure.lead and early:
        return [best, early[0]]
    return [best]


def score(fit: Fit) -> float:
    """The Bayesian information criterion: the simplest structure that the data supports wins."""
    return fit.cost + complexity(fit) * float(np.log(len(fit.errors)))


def is_credible(model: Model, duration: float) -> bool:
    """A zero that outlasts the record or cancels a lag imitates drift. A swing must be seen."""
    if any(abs(model.lead - lag) < _CANCELS * lag for lag in model.lags):
        return False
    if model.lead and (
        abs(model.lead) > duration / _LEADS_IN_A_RECORD or model.total_time > duration
    ):
        return False
    return all(
        p.alpha < RESONANT or _SWING_SEEN / p.natural_frequency < duration for p in model.pairs
    )


def credible(fits: Iterable[Fit]) -> list[Fit]:
    return [fit for fit in fits if is_credible(fit.model, fit.duration)]


def complexity(fit: Fit) -> float:
    """A zero beside a slow lag can imitate slow noise, so it must earn more."""
    model = fit.model
    imitates = fit.structure.lead and (model.lead > 0 or -model.lead > model.total_time / 2)
    price = fit.structure.complexity(fit.parameters)
    if imitates:
        price += _IMITATION_PRICE
    if not model.integrating and model.total_time > _AS_GOOD_AS_A_RAMP * fit.duration:
        price += _RAMP_PRICE
    return price


def _cost(fit: Fit) -> float:
    return fit.cost


def _starts(structure: Structure, source: Fit, period: float) -> Iterator[Floats]:
    """Ways to share out the source's total time among this structure's parameters."""
    delay, main, second, third = source.structure.times(source.parameters)
    if source.structure.integrating and not structure.integrating:
        return
    if structure.integrating and not source.structure.integrating:
        delay, main, second, third = delay + third, second, 0.0, 0.0
    if source.structure.order >= structure.order:
        spare = sum((third, second, main)[: 3 - structure.order])  # the times that it lacks
        yield structure.parameters(delay + spare, main or period, second, third)
    for share in (0.1, 0.5, 0.9):
        taken = share * delay + period / 4
        if structure.order == 3:
            yield structure.parameters(delay - taken, main, second or main / 10, third + taken)
            yield structure.parameters(delay - taken, main * 0.7, main / 5, main * 0.3 + taken)
        else:
            longer = main + taken
            yield structure.parameters(delay - taken, longer, second + main * taken / longer, 0)
    if structure.order == 2:
        for alpha in (0.25, 1.0, 5.0):  # a pair's own rise looks like dead time to one lag
            time = (main + delay) / max(1.0, 2 * alpha) + period
            yield structure.parameters(delay / 3, time, alpha * time, 0)
