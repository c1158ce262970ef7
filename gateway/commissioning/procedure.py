"""The steps of each kind of run, top to bottom. The runner cleans up after any of them."""

from dataclasses import dataclass
from functools import partial

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Outdated, Refused
from gateway.commissioning.experiments.kinds import experiment_for
from gateway.commissioning.experiments.step_sequence import measure_noise
from gateway.commissioning.gains.choice import choose_gains
from gateway.commissioning.gains.design import (
    admit,
    admit_as_rounded,
    part_way,
)
from gateway.commissioning.gains.duties import along_the_curve, at_other_duties, with_earlier_tests
from gateway.commissioning.gains.law_check import check_law
from gateway.commissioning.gains.pace import PACES, paced
from gateway.commissioning.gains.verification import verify
from gateway.commissioning.memory import Memory
from gateway.commissioning.messages import Caution, Note, Unfit
from gateway.commissioning.preflight import preflight
from gateway.commissioning.result import Outcome
from gateway.commissioning.writes.write_back import keep_gains, write_gains
from gateway.plc.block import GAIN_ROLES
from gateway.plc.conventions import BlockGains
from tuning_core import Identification, Message, Recommendation, compute_margins, identify, judge
from tuning_core.messages import Wording


@dataclass(frozen=True)
class Change:
    """Gains that an earlier run worked out or replaced, and the model that it had."""

    before: BlockGains
    after: BlockGains
    found: Identification
    method: str


async def tune(context: RunContext, unattended: bool = False, is_retune: bool = False) -> Outcome:
    experiment = experiment_for(context)
    state = await preflight(context)
    if unattended and not state.automatic:
        raise Refused(Unfit.IN_MANUAL())
    old = state.gains
    memory = context.recall()
    await experiment.run()
    found, curve_doubt = await _fit(context, memory)
    law_doubt = await check_law(context, experiment, found, old)
    if context.writer.bump and not law_doubt:
        law_doubt = Caution.WOULD_BUMP_AGAIN()
    doubts = [doubt for doubt in (law_doubt, curve_doubt) if doubt]
    choice = await choose_gains(context, found, old, memory, doubts, is_retune)
    if choice.action == "leave":
        return "unchanged"
    if choice.action == "propose":
        return "proposed"
    await _write_and_verify(context, found, old, choice.gains)
    context.result.remainder = choice.remainder
    return "written"


async def commission(context: RunContext) -> Outcome:
    return await tune(context, unattended=True)


async def retune(context: RunContext) -> Outcome:
    return await tune(context, unattended=True, is_retune=True)


async def approve(change: Change, context: RunContext, pace: str = "proposed") -> Outcome:
    _require_write_right(context)
    old = (await preflight(context)).gains
    _require_gains(context, old, change.before, Unfit.PROPOSAL_LAPSED)
    found = change.found
    context.adopt(found)
    await measure_noise(context)
    convention = context.block.convention
    gains = paced(convention.to_gains(change.after), found.model, PACES[pace], convention.algorithm)
    if pace != "proposed" and (most := context.loop.max_change):
        gains = part_way(convention.to_gains(old), gains, most)
    verdict = await context.compute(judge, found, gains, context.tuning, convention.algorithm)
    notes = [] if pace == "proposed" else [Note.PACE_CHOSEN(pace=pace)]
    new = await admit(context, found, old, Recommendation(change.method, gains, verdict, notes))
    await _write_and_verify(context, found, old, new.numbers)
    return "written"


async def roll_back(change: Change, context: RunContext) -> Outcome:
    """The old gains pass no gate: they are what the plant ran on, and a person wants them."""
    _require_write_right(context)
    held = (await preflight(context, to_test=False)).gains
    _require_gains(context, held, change.after, Unfit.TUNED_SINCE)
    result = context.result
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


async def _fit(context: RunContext, memory: Memory) -> tuple[Identification, Message | None]:
    """The models at every duty of the loop, and why that is not all of them, if it is not."""
    context.enter("fitting")
    found = await context.compute(partial(identify, is_test=True), context.sampler.recorder.trend())
    found, doubt = along_the_curve(found, context.loop)
    earlier = at_other_duties(found, memory.tests, context.loop)
    found = with_earlier_tests(found, earlier)
    context.adopt(found)
    context.result.remembered = [test.run for test in earlier]
    context.result.warnings += found.warnings
    context.result.findings += found.findings
    return found, doubt


async def _write_and_verify(
    context: RunContext, found: Identification, old: BlockGains, new: BlockGains
) -> None:
    held = await write_gains(context, found.model, old, new)
    if not all(map(context.undo.matches, GAIN_ROLES, held, new)):
        new = await admit_as_rounded(context, found, held)
    await verify(context, found, new)
    await keep_gains(context, new)


def _require_write_right(context: RunContext) -> None:
    if context.test and context.loop.write == "never":
        raise Refused(Unfit.WRITE_NEVER())


def _require_gains(
    context: RunContext, held: BlockGains, expected: BlockGains, otherwise: Wording
) -> None:
    if not all(map(context.undo.matches, GAIN_ROLES, held, expected)):
        shown = [", ".join(f"{number:.5g}" for number in gains) for gains in (held, expected)]
        raise Outdated(otherwise(held=shown[0], expected=shown[1]))
