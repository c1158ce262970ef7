"""Whether a valve with friction stands between OP and the process, and how much it has.

The cost jumps wherever one of OP's moves just breaks the valve free. So the valve's parameters are
scanned, one at a time, and only the dynamics are left to the optimiser.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from tuning_core.identification.candidates import first_order_fit, is_plain, score
from tuning_core.identification.evidence import (
    Evidence,
    Explanation,
    evidence_for,
    has_misfit,
    rough_evidence,
)
from tuning_core.identification.record import Record
from tuning_core.identification.regression import Fit, Regression
from tuning_core.trend import Trend
from tuning_core.valve import Valve

# Bands are shares of OP's range in the record.
_LEAST_BAND = 0.035  # what is not quite linear in any plant can pass for less
_MOST_BAND = 0.7  # a test that moved the valve so little shows nothing of the process
_COARSE_PV = 1.3  # steps of the PV: one that moves in steps looks like a valve that does
_FIRST_BANDS = 7
_FIRST_SLIPS = (0.0, 0.4, 0.7, 1.0)  # of the band
_BANDS = 18
_SLIPS = (0.25, 0.5, 0.75, 1.0)
_DEAD_BANDS = (0.4, 0.6, 0.8, 1.0)  # of the best without a slip
_STARTS = (0.0, -0.3, 0.3, -0.6, 0.6, -0.95, 0.95)
_START_STEPS = (0.1, 0.033)  # around the best so far: on a quiet PV, its error hides a slip
_OTHER_STARTS = (0.6, -0.6)  # for a whole search, where the first leaves a misfit
_REACHES = (0.3, 0.1)  # of the band, either way, in each round of scans
_SCAN = np.linspace(-1, 1, 13)
_ALIKE = 2.0  # chi-squared: bands that no move of OP tells apart
_EFFORT = 6
_MOST_CHANGES = 20_000  # of OP, which bounds the time of a scan

_WORTH_A_SEARCH = 6.0  # chi-squared
_SLIP_SHOWS = 6.0  # by chance, slack shows this much at one stair in a hundred
_SIGNIFICANT = 25.0  # the scans try many valves, and must blame a sound one once in hundreds
_BEYOND_WANDERING = 28.0
_LEAST_MENDED = 0.5  # of the misfit that is not noise
_MOST_UNEXPLAINED = 0.1  # of a position's variance


class Friction(NamedTuple):
    """`is_in_doubt` says that more small moves would show the fault, or its size."""

    explanation: Explanation | None
    is_in_doubt: bool = False


def find_friction(regression: Regression, fits: Sequence[Fit]) -> Friction:
    """A zero or a third lag can imitate friction in a few legs, so the search starts without."""
    record = regression.record
    moves = np.diff(record.op)
    if not moves.min() < 0 < moves.max() or not _bands(record, _BANDS) or _is_too_long(record):
        return Friction(None)
    simple = [fit for fit in fits if fit.structure.order <= 2 and is_plain(fit.model)]
    plain = _optimised((regression, min(simple or fits, key=score)))
    if not (found := _likeliest_valve(plain)):
        return Friction(None)
    rival = _optimised((regression, min(fits, key=score)))
    if evidence_for(rival, found).gained > _SIGNIFICANT:  # it was friction that did the imitating
        plain = rival
        if not (found := _likeliest_valve(plain)):
            return Friction(None)
    evidence = evidence_for(found, plain)
    if not _is_sure(evidence):
        return Friction(None, evidence.gained > _WORTH_A_SEARCH)
    return Friction(found if _is_sure(evidence_for(found, rival)) else None, is_in_doubt=True)


def friction_in_position(trend: Trend) -> Valve | None:
    """The trend's PV is the valve's position. None if that does not follow OP at all."""
    record = replace(Record.of(trend).thinned(), pv_step=0.0)  # its steps are OP's
    if not np.ptp(record.pv):
        return None
    regression = Regression(record, unsteady=True)
    fit = first_order_fit(regression)
    found = find_friction(regression, [fit]).explanation
    if np.var((found[1] if found else fit).errors) > _MOST_UNEXPLAINED * np.var(record.pv):
        return None
    return _valve(found) if found else Valve()


def with_best_start(regression: Regression, fit: Fit, valve: Valve) -> Explanation:
    """For a valve whose friction is known."""
    best = _best_of(_tried((regression, fit), [replace(valve, start=x) for x in _STARTS]))
    for step in _START_STEPS:
        starts = np.clip(_valve(best).start + step * np.array([0, -1, 1]), -1, 1).tolist()
        best = _best_of(_tried(best, [replace(valve, start=x) for x in starts]))
    return _optimised(best)


def _likeliest_valve(plain: Explanation) -> Explanation | None:
    """Before these dynamics. None if a first scan gains little, or the band is too slight."""
    record = plain[0].record
    bands = _bands(record, _FIRST_BANDS)
    found = _best_of(
        _tried(plain, [Valve(x, slip * x) for x, slip in product(bands, _FIRST_SLIPS)])
    )
    if rough_evidence(plain[1], found[1]) < _WORTH_A_SEARCH:
        return None
    if evidence_for(_optimised(found), plain).gained < _WORTH_A_SEARCH / 2:
        return None
    found = _searched(found, start=0.0)
    for start in _OTHER_STARTS:
        if has_misfit(found) and evidence_for(found, plain).gained > _SIGNIFICANT:
            found = _best_of([found, _searched(found, start)])
    return found if _valve(found).band >= _least_band(record) else None


def _is_too_long(record: Record) -> bool:
    return bool(np.count_nonzero(np.diff(record.op)) > _MOST_CHANGES)


def _least_band(record: Record) -> float:
    share = max(_LEAST_BAND, _COARSE_PV * record.pv_step / float(np.ptp(record.pv)))
    return share * float(np.ptp(record.op))


def _is_sure(evidence: Evidence) -> bool:
    is_significant = (
        evidence.gained > _SIGNIFICANT and evidence.beyond_wandering > _BEYOND_WANDERING
    )
    return is_significant and evidence.mended > _LEAST_MENDED


def _bands(record: Record, count: int) -> list[float]:
    least, most = _least_band(record), _MOST_BAND * float(np.ptp(record.op))
    return np.geomspace(least, most, count).tolist() if least < most else []


def _searched(first: Explanation, start: float) -> Explanation:
    """Over every band. A slip must earn its place."""
    first = _optimised(first)
    bands = _bands(first[0].record, _BANDS)
    slack = _refined_slack(_best_of(_tried(first, [Valve(band, 0, start) for band in bands])))
    valves = [Valve(band, slip * band, start) for band, slip in product(bands, _SLIPS)]
    # The dead band shows in every large reversal, and with little noise it outweighs all else.
    dead_bands = [share * _valve(slack).band for share in _DEAD_BANDS]
    valves += [Valve(x, x - dead, start) for x, dead in product(bands, dead_bands) if x > dead]
    sticking = _refined(_best_of(_tried(first, valves)))
    # That search may only have found the dead band more closely.
    slack = _best_of([slack, with_best_start(*sticking, Valve(_valve(sticking).dead_band))])
    return sticking if rough_evidence(slack[1], sticking[1]) > _SLIP_SHOWS else slack


def _refined_slack(best: Explanation) -> Explanation:
    for reach in _REACHES:
        valve = _valve(best := with_best_start(*best, _valve(best)))
        bands = (valve.band * (1 + reach * _SCAN)).tolist()
        best = _best_of(_tried(best, [replace(valve, band=band) for band in bands]))
    return _optimised(best)


def _refined(best: Explanation) -> Explanation:
    for reach in _REACHES:
        best = with_best_start(*best, _valve(best))
        valve = _valve(best)
        offsets = reach * valve.band * _SCAN
        slips = np.unique(np.clip(valve.slip + offsets, 0, valve.band)).tolist()
        best = _best_of(_tried(best, [replace(valve, slip=slip) for slip in slips]))
        valve = _valve(best)
        slips = np.unique(np.maximum(valve.slip + offsets, 0)).tolist()
        best = _middle_of(_tried(best, [Valve(valve.dead_band + x, x, valve.start) for x in slips]))
    return _optimised(best)


def _tried(start: Explanation, valves: Sequence[Valve]) -> list[Explanation]:
    """Each cost is less what a small change of the dynamics would mend, as they trade with it."""
    regression = start[0]
    fit = regression.solve(start[1].structure, start[1].parameters)
    nudged = regression.neighbours(fit, fit.structure.scales(fit.parameters, regression.record))
    changes = np.linalg.qr(np.array([each.errors - fit.errors for each in nudged]).T)[0]
    tried = []
    for valve in valves:
        sticking = replace(regression, valve=valve)
        found = sticking.solve(fit.structure, fit.parameters)
        cost = found.cost - float(np.sum((found.errors @ changes) ** 2))
        tried.append((sticking, replace(found, cost=max(cost, 0.0))))
    return tried


def _optimised(each: Explanation) -> Explanation:
    regression, fit = each
    return regression, regression.optimise(fit.structure, fit.parameters, _EFFORT)


def _best_of(tried: Iterable[Explanation]) -> Explanation:
    return min(tried, key=_cost)


def _middle_of(tried: Sequence[Explanation]) -> Explanation:
    """Between two moves of OP every band fits alike, and the middle one errs least."""
    best = _best_of(tried)[1]
    alike = [each for each in tried if rough_evidence(each[1], best) <= _ALIKE]
    return alike[(len(alike) - 1) // 2]


def _cost(each: Explanation) -> float:
    return each[1].cost


def _valve(each: Explanation) -> Valve:
    return each[0].valve or Valve()
