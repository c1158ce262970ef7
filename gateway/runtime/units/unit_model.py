"""The model that a cluster's tests give, and what they say of each loop's curve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from gateway.commissioning.gains.duties import curve_is_open
from gateway.config import LoopConfig
from gateway.runtime.runtime import Runtime
from gateway.runtime.units.standing import LiveLoop, automatic_of
from gateway.runtime.units.tests_on_record import StoredTest
from tuning_core import Gains, Identification, IdentificationError, Model, Trend
from tuning_core.identification.fit import rough_model
from tuning_core.identification.planning import fit_so_far
from tuning_core.identification.wander import measure_wander
from tuning_core.interaction.closed_loop import UnitMargins
from tuning_core.interaction.unit import Member, Unit
from tuning_core.interaction.unit_fit import fit_unit, without_neighbours
from tuning_core.recommendation import steepest_duty
from tuning_core.wording import FitRefusal

_GUESSED_LAG = 0.1  # of a test's length, where the test gave no model of its own


class UnitModel(NamedTuple):
    """straight: the loops whose curve was only their neighbours' doing.
    may_be_curved: those that show no curve, and do not rule one out either.
    """

    unit: Unit
    straight: list[str]
    may_be_curved: list[str]


async def model_of(
    runtime: Runtime,
    loops: Sequence[LiveLoop],
    tests: Mapping[str, StoredTest],
    masters: Mapping[str, str],
) -> UnitModel:
    """Raises `IdentificationError`."""
    names = [each.name for each in loops]
    members = []
    for each in loops:
        member = Member(each.name, each.block.convention.algorithm, each.block.loop.op_span)
        if master := masters.get(each.name):
            scale = tests[master].seen[each.name].sp_per_op
            member = replace(member, master=names.index(master), sp_per_op=scale)
        members.append(member)
    trends = [runtime.store.units.trends(tests[name].run.id) for name in names]
    founds = [each.found for each in loops]
    configs = [each.block.loop for each in loops]
    gains = [each.gains for each in loops]
    unit = await runtime.compute(_fit, members, trends, founds, gains, automatic_of(loops))
    return await runtime.compute(_with_curves, unit, trends, founds, configs)


def _fit(
    members: Sequence[Member],
    trends: Sequence[Mapping[str, Trend]],
    founds: Sequence[Identification | None],
    gains: Sequence[Gains],
    automatic: frozenset[int],
) -> Unit:
    """Without the plausible models on which the unit, as it has been running, would be unstable."""
    guesses = [
        found.model if found else _guess(test.get(member.name))
        for member, test, found in zip(members, trends, founds, strict=True)
    ]
    # What passed for a wandering load was a misfit, if the model is then refuted.
    for may_wander in (True, False):
        unit = fit_unit(members, trends, guesses, may_wander)
        is_stable = [np.isfinite(ms).all() for ms in UnitMargins(unit, gains).ms(gains, automatic)]
        if is_stable[0]:
            break
    if not any(is_stable):
        raise IdentificationError(FitRefusal.UNIT_MODEL_UNSTABLE())
    return replace(unit, plausible=tuple(compress(unit.plausible, is_stable[1:])))


def _with_curves(
    unit: Unit,
    trends: Sequence[Mapping[str, Trend]],
    founds: Sequence[Identification | None],
    configs: Sequence[LoopConfig],
) -> UnitModel:
    members = unit.members
    straight: list[str] = []
    may_be_curved: list[str] = []
    steepest = {}
    for loop, (member, found, config) in enumerate(zip(members, founds, configs, strict=True)):
        if found is None:
            continue
        # A neighbour's answer passes for a curve or a wandering load, so they get a second look.
        if found.nonlinearity or curve_is_open(found, config):
            alone = _fit_alone(without_neighbours(unit, trends[loop], loop))
            if alone and not alone.nonlinearity:
                if found.nonlinearity:
                    straight.append(member.name)
                if curve_is_open(alone, config):
                    may_be_curved.append(member.name)
            elif not found.nonlinearity:
                may_be_curved.append(member.name)
        ratio = steepest_duty(found, member.algorithm)[1]
        if ratio > 1 and member.name not in straight:
            steepest[loop] = ratio
    return UnitModel(unit.with_steeper(steepest), straight, may_be_curved)


def _fit_alone(trend: Trend) -> Identification | None:
    found = fit_so_far(trend)
    if found is None:
        return None
    return replace(found, most_bend=found.most_bend + measure_wander(trend, found.model).bend)


def _guess(trend: Trend | None) -> Model:
    if trend is None:
        return Model(1, [1])
    return rough_model(trend) or Model(1, [_GUESSED_LAG * float(np.ptp(trend.time))])
