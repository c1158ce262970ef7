"""What a valve's friction means for a run."""

from dataclasses import replace

from gateway.commissioning.context import RunContext
from gateway.commissioning.messages import Hold
from gateway.config import LoopConfig
from tuning_core import Identification, Message
from tuning_core.identification.friction import friction_in_position
from tuning_core.identification.hints import Hints
from tuning_core.wording import Finding


async def hints_with_valve(context: RunContext) -> Hints:
    """The valve's position, where a tag has it, tells its friction better than PV can."""
    if not context.loop.tags.position:
        return context.hints
    positions = context.sampler.positions.trend(context.test_began)
    valve = await context.compute(friction_in_position, positions)
    return context.hints._replace(valve=valve or context.valve)


def with_valve_judged(
    found: Identification, loop: LoopConfig
) -> tuple[Identification, Message | None]:
    """With its friction in percent of this loop's OP, and why a person must decide, if so."""
    valve = found.valve
    if valve is None:
        return found, None
    finding = valve.describe(loop.op_span)
    kinds = (Finding.STICTION, Finding.BACKLASH)
    others = [each for each in found.findings if not any(kind.matches(each) for kind in kinds)]
    found = replace(found, findings=[finding, *others])
    if loop.safeguards.valve and valve.needs_repair(loop.op_span):
        return found, Hold.VALVE_NEEDS_REPAIR(size=finding.figures["size"])
    return found, None
