"""From one test of each loop, with its neighbours recorded, to a model of the unit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.errors import IdentificationError
from tuning_core.identification.free_run import HeldInput
from tuning_core.identification.record import Record
from tuning_core.interaction.row_fit import RowFit, Stretch
from tuning_core.interaction.unit import Matrix, Member, Row, Unit, inputs_of, slave_of
from tuning_core.model import Model
from tuning_core.trend import Trend
from tuning_core.wording import FitRefusal

_SAMPLES_A_TEST = 700  # the fit's time grows with them, and these resolve a small dead time
_DRAWS = 24  # the worst of them lies beyond 96 % of all that are plausible
_AT_REST = 20  # rows at a test's start, whose median is where an input stood
_RAMP_AS_LAG = 0.5  # of the test's length, as a first guess
_CLEARLY_CLOSER = 0.85  # of the squared error
_MOST_UNEXPLAINED = 0.25  # of a PV's movement in its own test
_WELL_EXPLAINED = 0.01  # likewise: with no more than this left, another start is not worth its time


def fit_unit(
    members: Sequence[Member],
    tests: Sequence[Mapping[str, Trend]],
    guesses: Sequence[Model],
    may_wander: bool = True,
) -> Unit:
    """`tests[k]` has every loop's trend, by name, in the test of member k.

    `guesses` are the models that each test gave by itself. Unless a load `may_wander`, all but
    noise counts against the model. Raises `IdentificationError`.
    """
    random = np.random.default_rng(0)
    if not all(member.name in test for member in members for test in tests):
        raise IdentificationError(FitRefusal.UNIT_NOT_RECORDED())
    best, drawn = [], []
    for loop, member in enumerate(members):
        inputs = inputs_of(members, loop)
        stretches = [_stretch(members, test, loop) for test in tests]
        fit = _fit_row(stretches, _without_tail(guesses[loop]), loop, may_wander)
        if guesses[loop].lead and fit.unexplained_share(loop, may_wander) > _WELL_EXPLAINED:
            # The lead may be the loop's own.
            as_tested = _fit_row(stretches, guesses[loop], loop, may_wander)
            fit = min(fit, as_tested, key=lambda each: each.squared_error)
        if (unexplained := fit.unexplained_share(loop, may_wander)) > _MOST_UNEXPLAINED:
            reason = FitRefusal.UNIT_EXPLAINS_TOO_LITTLE(loop=member.name, share=1 - unexplained)
            raise IdentificationError(reason)
        best.append(_row(fit.models, inputs, len(members)))
        drawn.append([_row(each, inputs, len(members)) for each in fit.draws(_DRAWS, random)])
    plausible: list[Matrix] = list(zip(*drawn, strict=True))
    return Unit(tuple(members), tuple(best), tuple(plausible))


def without_neighbours(unit: Unit, test: Mapping[str, Trend], loop: int) -> Trend:
    """The loop's trend in a test, less what the other valves did to its PV."""
    trend = test[unit.members[loop].name]
    sampled = np.isfinite(trend.pv)
    pv = trend.pv.copy()
    for index in inputs_of(unit.members, loop)[1:]:
        if model := unit.elements[loop][index]:
            pv[sampled] -= _held(unit.members, test, index, trend.time[sampled]).simulate(model)
    return Trend(trend.time, trend.op, pv, trend.sp)


def _without_tail(model: Model) -> Model:
    """A closed neighbour's slow answer shows as a lead and a long lag, which are not the loop's."""
    if not model.lead:
        return model
    if len(model.lags) < 2:
        return replace(model, lead=0.0)
    return replace(model, lead=0.0, lags=sorted(model.lags)[:-1])


def _fit_row(stretches: Sequence[Stretch], guess: Model, loop: int, may_wander: bool) -> RowFit:
    """A slow lag passes for a ramp in one short test, and the other tests may know better."""
    fitted = _beside_any_wandering if may_wander else RowFit
    fit = fitted(stretches, guess)
    if guess.integrating:
        lag = _RAMP_AS_LAG * float(np.ptp(stretches[loop].time))
        slow = replace(guess, lags=[*guess.lags, lag], integrating=False, runaway=0.0)
        settling = fitted(stretches, slow)
        if settling.squared_error < _CLEARLY_CLOSER * fit.squared_error:
            return settling
    return fit


def _beside_any_wandering(stretches: Sequence[Stretch], guess: Model) -> RowFit:
    """A slow load passes for a slow path from a neighbour. Allowing for one blurs the gains."""
    steady, wandering = RowFit(stretches, guess), RowFit(stretches, guess, wanders=True)
    return wandering if wandering.squared_error < _CLEARLY_CLOSER * steady.squared_error else steady


def sp_per_op(master: Trend, slave: Trend) -> float:
    """How far the slave's SP followed the master's OP in the master's test. 0 if it did not."""
    if slave.sp is None:
        return 0.0
    op = master.op[np.maximum(np.searchsorted(master.time, slave.time, side="right") - 1, 0)]
    known = np.isfinite(slave.sp) & np.isfinite(op)
    if not (known.any() and np.ptp(op[known]) and np.ptp(slave.sp[known])):
        return 0.0
    sign = np.sign(np.cov(op[known], slave.sp[known])[0, 1])
    return float(sign * np.std(slave.sp[known]) / np.std(op[known]))


def _row(models: Mapping[int, Model], inputs: Sequence[int], count: int) -> Row:
    by_loop = {inputs[place]: model for place, model in models.items()}
    return tuple(by_loop.get(loop) for loop in range(count))


def _stretch(members: Sequence[Member], test: Mapping[str, Trend], loop: int) -> Stretch:
    record = Record.of(test[members[loop].name]).thinned(_SAMPLES_A_TEST)
    time = record.time + record.start
    inputs = [_held(members, test, index, time) for index in inputs_of(members, loop)]
    return Stretch(time, record.pv, inputs)


def _held(
    members: Sequence[Member], test: Mapping[str, Trend], loop: int, time: Floats
) -> HeldInput:
    moved_at, values = _input(members, test, loop)
    change = values - np.median(values[:_AT_REST])
    start = min(moved_at[0], time[0])
    return HeldInput(np.append(start, moved_at), np.append(0.0, change), time)


def _input(
    members: Sequence[Member], test: Mapping[str, Trend], loop: int
) -> tuple[Floats, Floats]:
    """As a held signal."""
    if (slave := slave_of(members, loop)) is None:
        trend = test[members[loop].name]
        known = np.isfinite(trend.op)
        return trend.time[known], trend.op[known]
    trend = test[members[slave].name]
    known = np.isfinite(trend.pv)
    time = trend.time[known]
    # A PV moves on between samples, so each stands for the time around it.
    return np.append(time[0], (time[1:] + time[:-1]) / 2), trend.pv[known]
