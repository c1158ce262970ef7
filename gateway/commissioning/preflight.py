"""Everything that can be known to be wrong before the first write."""

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Refused
from gateway.commissioning.monitoring.guards import interlock_fault, permanent_guards
from gateway.commissioning.monitoring.heartbeat import Heartbeat
from gateway.commissioning.undo.bias import note_bias
from gateway.commissioning.undo.events import Event, settings_of
from gateway.plc.block import LoopState
from gateway.plc.tag_check import check_tags, roles_written
from gateway.plc.tag_writes import TRIGGERS


async def preflight(context: RunContext, to_test: bool = True) -> LoopState:
    """Refuse a loop that is not fit, note how a fit one was found, and set the guards.

    Without `to_test` PV and OP may be anywhere, as they will be when a rollback is wanted.
    """
    context.enter("preflight")
    try:
        problems = await check_tags(context.block)
        if problems:
            raise Refused(" ".join(f"tags.{role}: {why}. {fix}" for role, why, fix in problems))
        state = await context.block.read()
    except OSError as error:
        raise Refused(str(error)) from error
    if state.faults:
        raise Refused(state.faults_in_words)
    context.result.before = state.gains
    _check_block(context, state)
    _adopt_block(context, state)
    guards = permanent_guards(context.loop, context.sampler) if to_test else []
    if to_test:
        _check_state(context, state)
    try:
        context.block.convention.to_gains(state.gains)
    except ValueError as error:
        raise Refused(f"Cannot tune this loop: {error}. Check `block:` and the tags.") from error
    for setting, value in settings_of(state).items():
        if setting != "op" or state.mode == "manual":
            context.undo.add(Event("found", setting, value))
    note_bias(context.block, context.undo, state)
    context.sampler.guards = guards
    if context.loop.tags.heartbeat and state.automatic and context.test.kind == "output_step":
        context.sampler.heartbeat = Heartbeat(context.block)
    return state


def _check_block(context: RunContext, state: LoopState) -> None:
    if state.objections:
        raise Refused(" ".join(state.objections))
    if state.mode == "other":
        raise Refused("The block is in neither of the modes under `block.modes`.")
    if state.mode == "cascade" and context.test.kind == "setpoint_step":
        raise Refused("The loop is in cascade, so its SP cannot be moved. Use an `output_step`.")
    for role in sorted(roles_written(context.block).intersection(TRIGGERS)):
        if state.raw[role]:
            raise Refused(f"The {role} tag is set: someone else is using it, or left it so.")
    block = context.block.convention.block
    if block.derivative_needs_filter and not block.filter_time and "d" in context.tuning.controller:
        raise Refused("The block needs a filter time for its derivative. Set one, or tune a PI.")


def _adopt_block(context: RunContext, state: LoopState) -> None:
    """From here on the run's config has what the PLC holds, and leaves a master's SP alone."""
    context.sampler.pin_convention()
    context.result.convention = context.block.convention
    verify = "watch" if state.mode == "cascade" else context.loop.verify
    changes = {"block": context.block.convention.block, "verify": verify}
    context.loop = context.loop.model_copy(update=changes)


def _check_state(context: RunContext, state: LoopState) -> None:
    loop = context.loop
    if fault := interlock_fault(loop, state):
        raise Refused(fault)
    if context.test.kind == "setpoint_step" and not state.automatic:
        raise Refused("A setpoint test needs the loop in automatic, and it is in manual.")
    for name, value, (low, high) in (
        ("PV", state.pv, loop.pv_limits),
        ("SP", state.sp if state.automatic else state.pv, loop.pv_limits),
        ("OP", state.op, loop.op_limits),
    ):
        if not low <= value <= high:
            raise Refused(f"{name} is {value:.5g}, outside its limits [{low:g}, {high:g}].")
