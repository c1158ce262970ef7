"""The steps of each kind of run, top to bottom. The runner cleans up after any of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Outdated, Refused
from gateway.commissioning.experiments.kinds import experiment_for
from gateway.commissioning.experiments.look import measure_noise
from gateway.commissioning.gains.choice import choose_gains
from gateway.commissioning.gains.chosen import faults_in_choice, is_same_number
from gateway.commissioning.gains.design import (
    admit,
    admit_as_chosen,
    admit_as_rounded,
    gate,
)
from gateway.commissioning.gains.duties import (
    along_the_curve,
    at_other_duties,
    with_earlier_tests,
    with_wander,
)
from gateway.commissioning.gains.first_integral import prove_integral
from gateway.commissioning.gains.law_check import check_law, refuse_wrong_action
from gateway.commissioning.gains.valve import hints_with_valve, with_valve_judged
from gateway.commissioning.gains.verification import verify
from gateway.commissioning.memory import Memory
from gateway.commissioning.messages import Caution, Decision, Hold, LoopFinding, Note, Unfit
from gateway.commissioning.monitoring.rest import await_settling
from gateway.commissioning.neighbours import swing_per_move, what_was_seen
from gateway.commissioning.preflight import preflight
from gateway.commissioning.result import Outcome
from gateway.commissioning.writes.write_back import keep_gains, write_gains
from gateway.plc.block import GAIN_ROLES
from gateway.plc.conventions import BlockGains
from tuning_core import (
    Gains,
    Identification,
    Message,
    Recommendation,
    Trend,
    compute_margins,
    identify,
    judge,
)
from tuning_core.critical_point import critical_point
from tuning_core.interaction.placement import Placement
from tuning_core.messages import Wording
from tuning_core.pace import PACES, paced, part_way


@dataclass(frozen=True)
class Change:
    """Gains that an earlier run worked out or replaced, and the model that it had."""

    before: BlockGains
    after: BlockGains
    found: Identification
    method: str
    unit: dict[str, Any] | None = None
    placement: Placement | None = None
    block_findings: Sequence[Message] = ()


async def tune(context: RunContext, unattended: bool = False, is_retune: bool = False) -> Outcome:
    experiment = experiment_for(context)
    state = await preflight(context)
    if unattended and not state.automatic:
        raise Refused(Unfit.IN_MANUAL())
    old = state.gains
    memory = context.recall()
    context.return_watched = math.inf
    await experiment.run()
    context.return_watched = context.sampler.time
    test = context.test_trend()
    involved = await _look_around(context)
    context.surroundings.looks_ahead = True
    found, doubts = await _fit(context, test, memory)
    law_doubt = await check_law(context, experiment, found)
    if context.sampler.bumps.is_severe and not law_doubt:
        law_doubt = Caution.WOULD_BUMP_AGAIN()
    if law_doubt:
        doubts.insert(0, law_doubt)
    if context.loop.block.unconfirmed:
        doubts.append(Hold.UNCONFIRMED_BLOCK())
    if involved:
        context.result.holds = doubts
        context.result.awaits_unit = True
        context.result.reasons.append(Decision.AWAITS_UNIT(others=" and ".join(involved)))
        return "unchanged"
    refuse_wrong_action(context, found, old)
    return await decide(context, found, old, doubts, is_retune)


async def decide(
    context: RunContext,
    found: Identification,
    old: BlockGains,
    doubts: list[Message],
    is_retune: bool,
) -> Outcome:
    """Leave, propose or write the gains of a loop that can be tuned by itself."""
    choice = await choose_gains(context, found, old, context.recall(), doubts, is_retune)
    if choice.action == "leave":
        return "unchanged"
    if choice.action == "propose":
        return "proposed"
    await write_and_verify(context, found, old, choice.gains)
    context.result.remainder = choice.remainder
    return "written"


async def commission(context: RunContext) -> Outcome:
    return await tune(context, unattended=True)


async def retune(context: RunContext) -> Outcome:
    return await tune(context, unattended=True, is_retune=True)


async def approve(change: Change, context: RunContext, pace: str = "proposed") -> Outcome:
    old = await _resume(change, context)
    found = change.found
    context.result.pace = pace
    convention = context.block.convention
    gains = paced(convention.to_gains(change.after), found.model, PACES[pace], convention.algorithm)
    if pace != "proposed" and (most := context.loop.max_change):
        gains = part_way(convention.to_gains(old), gains, most)
    verdict = await gate(context, found, gains)
    notes = [] if pace == "proposed" else [Note.PACE_CHOSEN(pace=pace)]
    new = await admit(context, found, old, Recommendation(change.method, gains, verdict, notes))
    await write_and_verify(context, found, old, new.numbers)
    return "written"


async def write_chosen(change: Change, meant: Gains, context: RunContext) -> Outcome:
    """As an approval, but the numbers are a person's, and so are never adjusted."""
    old = await _resume(change, context)
    gains = context.block.convention.to_gains(change.after)
    if not all(map(is_same_number, gains.terms, meant.terms)):
        raise Outdated(Decision.MEANING_CHANGED())
    if faults := faults_in_choice(context.block, old, change.after):
        raise Refused(faults[0])
    new = BlockGains(*map(context.block.stored, GAIN_ROLES, change.after))
    await admit_as_chosen(context, change.found, old, new)
    await write_and_verify(context, change.found, old, new)
    return "written"


async def _resume(change: Change, context: RunContext) -> BlockGains:
    """Take up where the earlier run left off. Returns the gains, which must still be the same."""
    _require_write_right(context)
    old = (await preflight(context)).gains
    require_gains(context, old, change.before, Unfit.PROPOSAL_LAPSED)
    context.learn_of_block(change.block_findings)
    context.adopt(change.found)
    await measure_noise(context)
    context.result.unit = change.unit
    if change.placement:
        place_in_unit(context, change.placement)
    return old


async def roll_back(change: Change, context: RunContext) -> Outcome:
    """The old gains pass no gate: they are what the plant ran on, and a person wants them."""
    _require_write_right(context)
    held = (await preflight(context, to_test=False)).gains
    require_gains(context, held, change.after, Unfit.TUNED_SINCE)
    context.learn_of_block(change.block_findings)
    result = context.result
    result.unit = change.unit
    convention = context.block.convention
    model = change.found.model
    context.adopt(change.found)
    old = convention.to_gains(change.before)
    verdict = await context.compute(judge, change.found, old, context.tuning, convention.algorithm)
    result.recommendation = Recommendation("rollback", old, verdict)
    result.margins_before = compute_margins(model, convention.to_gains(held), convention.algorithm)
    result.warnings += [Caution.OLD_GAINS_FAIL_GATE(fault=reason) for reason in verdict.reasons]
    await write_gains(context, model, held, change.before, urgent=True)
    await keep_gains(context, change.before)
    return "written"


def place_in_unit(context: RunContext, planned: Placement) -> None:
    """Have the gate go by the gains and the modes that the neighbours have now."""
    gains = list(planned.gains)
    automatic: set[int] = set()
    for loop, name in enumerate(planned.unit.names):
        if loop == planned.loop:
            block, state = context.block, context.sampler.latest
        elif nearby := context.surroundings.nearby.get(name):
            block, state = nearby.block, nearby.latest
        else:  # tied to it only through another loop, so the plan must do
            automatic |= planned.automatic & {loop}
            continue
        if state is None:
            raise Refused(Unfit.NEIGHBOUR_UNREADABLE(other=name, error=""))
        gains[loop] = block.convention.to_gains(state.gains)
        if state.automatic:
            automatic.add(loop)
    context.result.placement = replace(planned, gains=tuple(gains), automatic=frozenset(automatic))


async def _look_around(context: RunContext) -> list[str]:
    """Put on record how the loops around it answered. Returns those that bear on its gains."""
    surroundings, result = context.surroundings, context.result
    if not surroundings.nearby:
        return []
    await await_settling(context)
    own, trends = context.sampler.recorder.trend(), surroundings.trends()
    nearby = [
        (name, x.neighbour.loop, x.neighbour.relation) for name, x in surroundings.nearby.items()
    ]
    in_cascade = context.undo.in_cascade
    seen = await context.compute(
        what_was_seen, context.loop, own, in_cascade, nearby, trends, surroundings.handled
    )
    if outside := [name for name, each in seen.items() if each.relation == "outside"]:
        result.findings.append(
            LoopFinding.INTERACTION(others=" and ".join(outside), outside=outside)
        )
    inside = [each.neighbour.name for each in surroundings.inside]
    if inside:
        result.neighbours = seen
        result.pv_per_op = swing_per_move(own)
        result.unit_trends = {result.loop: own} | {x: trends[x] for x in inside if x in trends}
    return [name for name in inside if name not in seen or seen[name].is_involved]


async def _fit(
    context: RunContext, test: Trend, memory: Memory
) -> tuple[Identification, list[Message]]:
    """The models at every duty of the loop, and what about them calls for a person."""
    context.enter("fitting")
    hints = await hints_with_valve(context)
    found = await context.compute(partial(identify, is_test=True, hints=hints), test)
    found = await with_wander(context, found)
    found, valve_doubt = with_valve_judged(found, context.loop)
    found, curve_doubt = along_the_curve(found, context.loop)
    earlier = at_other_duties(found, memory.tests, context.loop)
    found = with_earlier_tests(found, earlier)
    context.adopt(found)
    if context.test.kind == "relay":
        context.result.ultimate = critical_point(found.model)
    context.result.remembered = [test.run for test in earlier]
    context.result.warnings += found.warnings
    context.result.findings += found.findings
    return found, [doubt for doubt in (valve_doubt, curve_doubt) if doubt]


async def write_and_verify(
    context: RunContext, found: Identification, old: BlockGains, new: BlockGains
) -> None:
    held = await prove_integral(context, found.model, old, new)
    held = await write_gains(context, found.model, held, new)
    if not all(map(context.undo.matches, GAIN_ROLES, held, new)):
        new = await admit_as_rounded(context, found, held)
    await verify(context, found, new)
    await keep_gains(context, new)


def _require_write_right(context: RunContext) -> None:
    if context.test and context.loop.write == "never":
        raise Refused(Unfit.WRITE_NEVER())


def require_gains(
    context: RunContext, held: BlockGains, expected: BlockGains, otherwise: Wording
) -> None:
    if not all(map(context.undo.matches, GAIN_ROLES, held, expected)):
        shown = [", ".join(f"{number:.5g}" for number in gains) for gains in (held, expected)]
        raise Outdated(otherwise(held=shown[0], expected=shown[1]))
