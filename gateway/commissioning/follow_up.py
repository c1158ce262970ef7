"""The runs that decide on a loop's gains later than its test, once its neighbours are known."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Refused
from gateway.commissioning.experiments.look import measure_noise
from gateway.commissioning.gains.choice import propose
from gateway.commissioning.gains.design import admit, gate
from gateway.commissioning.gains.law_check import refuse_wrong_action
from gateway.commissioning.messages import Unfit
from gateway.commissioning.preflight import preflight
from gateway.commissioning.procedure import decide, place_in_unit, require_gains, write_and_verify
from gateway.commissioning.result import Outcome
from gateway.plc.conventions import BlockGains
from gateway.plc.found_in_block import is_about_block
from tuning_core import Gains, Identification, Message, Recommendation
from tuning_core.interaction.placement import Placement


@dataclass(frozen=True)
class Tested:
    """What a loop's test has left for its follow-up.

    gains: what the block must still hold.
    doubts: what calls for a person.
    usual_errors: by loop, how far its PV strayed by itself while others were tested.
    """

    gains: BlockGains
    found: Identification | None
    warnings: Sequence[Message] = ()
    findings: Sequence[Message] = ()
    doubts: Sequence[Message] = ()
    remembered: Sequence[str] = ()
    usual_errors: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class UnitStep:
    """One loop's part in a joint design. `record` is what the run's JSON has as `unit`."""

    action: Literal["leave", "refuse", "propose", "write"]
    reasons: Sequence[Message] = ()
    record: dict[str, Any] | None = None
    placement: Placement | None = None
    gains: Gains | None = None
    notes: Sequence[Message] = ()


async def tune_by_itself(tested: Tested, is_retune: bool, context: RunContext) -> Outcome:
    """For a loop that moves its neighbours, where they do not move it back."""
    found = await _take_up(tested, context, will_move=True)
    await measure_noise(context)
    refuse_wrong_action(context, found, tested.gains)
    return await decide(context, found, tested.gains, list(tested.doubts), is_retune)


async def tune_in_unit(tested: Tested, step: UnitStep, context: RunContext) -> Outcome:
    result = context.result
    result.unit = step.record
    found = await _take_up(tested, context, will_move=step.action == "write")
    if step.action == "refuse":
        raise Refused(step.reasons[0])
    if not (step.placement and step.gains):
        result.reasons += step.reasons
        return "unchanged"
    result.placement = step.placement
    if step.action == "write":
        await measure_noise(context)
        place_in_unit(context, step.placement)
    verdict = await gate(context, found, step.gains)
    advice = Recommendation(context.tuning.method, step.gains, verdict, step.notes)
    new = await admit(context, found, tested.gains, advice)
    if step.action == "propose":
        propose(context, new, list(step.reasons))
        return "proposed"
    await write_and_verify(context, found, tested.gains, new.numbers)
    return "written"


async def _take_up(tested: Tested, context: RunContext, will_move: bool) -> Identification:
    result = context.result
    result.findings += tested.findings
    result.warnings += tested.warnings
    result.remembered = list(tested.remembered)
    state = await preflight(context, to_test=will_move)
    require_gains(context, state.gains, tested.gains, Unfit.TUNED_SINCE)
    context.learn_of_block([each for each in tested.findings if is_about_block(each)])
    if tested.found is None:
        raise Refused(Unfit.NO_MODEL())
    context.adopt(found := replace(tested.found, findings=()))
    context.usual_errors |= tested.usual_errors
    return found
