"""Whether the block does with its gains what the config says, before it is trusted with more."""

import math

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Refused
from gateway.commissioning.experiments.excitation import OutputExcitation, SetpointExcitation
from gateway.commissioning.monitoring.guards import SaturationGuard
from gateway.plc.conventions import BlockGains, Convention
from gateway.plc.misdeclaration import Finding, compare_law
from gateway.plc.tag_check import roles_written
from tuning_core import Identification, Model
from tuning_core.diagnose.control_law import MeasuredLaw, measure_law

_FEWEST_SAMPLES = 40


async def check_law(context: RunContext, found: Identification, numbers: BlockGains) -> str | None:
    """Refuses on a mismatch. Returns why it could not tell, or None if all is well."""
    context.enter("checking the control law")
    finding = await refuse_wrong_law(context)
    may_provoke = context.undo.original["mode"] != "manual" and context.loop.write != "never"
    for lengthening in (1, 3) if may_provoke else ():
        if finding.verdict == "cannot tell":
            await _provoke(context, found.model, lengthening)
            finding = await refuse_wrong_law(context)
    if found.model.gain * sum(context.block.convention.to_gains(numbers).terms) < 0:
        rises = "rises" if found.model.gain > 0 else "falls"
        action = context.block.convention.block.action
        raise Refused(
            f"The PV {rises} when OP rises, so with `action: {action}` "
            "and its present gains the block would drive PV away from SP. Check the action, in the "
            "config and in the PLC."
        )
    if finding.verdict == "agrees":
        return None
    why = finding.detail if context.undo.original["mode"] != "manual" else "the loop is in manual"
    return f"The block's control law could not be checked: {why}."


async def refuse_wrong_law(context: RunContext, early: bool = False) -> Finding:
    """Refuses if the readings prove a mismatch. `early` ones can only speak for kp."""
    finding = await law_so_far(context, (await context.sampler.now()).gains, early)
    if finding.verdict == "differs":
        raise Refused(f"The block does not run the configured control law. Its {finding.detail}")
    return finding


async def law_so_far(context: RunContext, numbers: BlockGains, early: bool = False) -> Finding:
    """What the block has shown of itself in this run, while it held these numbers."""
    convention = context.block.convention
    spells = context.sampler.recorder.spells_in_automatic(numbers, context.loop.op_range)
    gains = convention.to_gains(numbers)
    measured = await context.compute(measure_law, spells, gains, convention.algorithm)
    return compare_law(MeasuredLaw(measured.kp) if early else measured, convention, numbers)


async def _provoke(context: RunContext, model: Model, lengthening: float) -> None:
    """Give the block an error to work on, for a while, and take it away again."""
    test, period = context.test, context.sampler.period
    length = max(min(model.total_time, 6 * model.small_time), _FEWEST_SAMPLES * period)
    length = min(lengthening * length, test.timeout / 4)
    with context.sampler.guarded_by(SaturationGuard(context.loop)):
        if context.undo.original["mode"] == "auto" and "sp" in roles_written(context.block):
            await _move_setpoint(context, model, length)
        elif test.kind == "output_step":
            await _displace_output(context, model, length)


async def _move_setpoint(context: RunContext, model: Model, length: float) -> None:
    state, most = await context.sampler.now(), context.test.step
    if context.test.kind == "output_step":  # as far as moves OP by that step, at once or in the end
        kick = _kick(context.block.convention, state.gains)
        lasting = abs(model.gain) * (length if model.integrating else 1)
        most *= 0.8 * min(lasting, 1 / kick if kick else math.inf)
    excitation = SetpointExcitation(context, most, state)
    side = max((1, -1), key=excitation.reach)
    context.undo.expect_move("sp", excitation.reach(side))
    for offset in (side * excitation.reach(side), 0.0):
        await excitation.move(offset)
        await context.sampler.run_for(length)


def _kick(convention: Convention, numbers: BlockGains) -> float:
    """How far OP jumps, at most, when SP steps by 1."""
    gains, algorithm = convention.to_gains(numbers), convention.algorithm
    spread_over = algorithm.law(gains).filter_time + algorithm.scan or 1.0
    return abs(gains.kp + algorithm.derivative_weight * gains.kd / spread_over)


async def _displace_output(context: RunContext, model: Model, length: float) -> None:
    """Where SP is not ours to move: hand the block an OP that is off, and later the right one."""
    excitation = OutputExcitation(context, context.test.step, await context.sampler.now())
    side = excitation.roomier_side()
    for target in (
        excitation.base + excitation.plan(model, side * excitation.reach(side), length).offset,
        excitation.base,
    ):
        await context.writer.go_manual()
        await context.writer.change("op", target)
        await context.writer.leave_manual()
        await context.sampler.run_for(length)
