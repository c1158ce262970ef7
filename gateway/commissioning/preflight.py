"""Everything that can be known to be wrong before the first write."""

from gateway.commissioning.bench import Bench
from gateway.commissioning.bias import note_bias
from gateway.commissioning.endings import Refused
from gateway.commissioning.events import Event, settings_of
from gateway.commissioning.guards import interlock_fault, standing_guards
from gateway.commissioning.heartbeat import Heartbeat
from gateway.plc.block import LoopState
from gateway.plc.tag_check import check_tags, roles_written
from gateway.plc.tag_writes import TRIGGERS


async def preflight(bench: Bench, to_test: bool = True) -> LoopState:
    """Refuse a loop that is not fit, note how a fit one was found, and set the guards.

    Without `to_test` PV and OP may be anywhere, as they will be when a rollback is wanted.
    """
    bench.enter("preflight")
    try:
        problems = await check_tags(bench.block)
        if problems:
            raise Refused(" ".join(f"tags.{role}: {why}. {fix}" for role, why, fix in problems))
        state = await bench.block.read()
    except OSError as error:
        raise Refused(str(error)) from error
    if state.faults:
        raise Refused(state.faults_in_words)
    bench.result.before = state.gains
    _check_block(bench, state)
    _adopt_block(bench, state)
    guards = standing_guards(bench.loop, bench.sampler) if to_test else []
    if to_test:
        _check_state(bench, state)
    try:
        bench.block.convention.to_gains(state.gains)
    except ValueError as error:
        raise Refused(f"Cannot tune this loop: {error}. Check `block:` and the tags.") from error
    for setting, value in settings_of(state).items():
        if setting != "op" or state.mode == "manual":
            bench.ledger.add(Event("found", setting, value))
    note_bias(bench.block, bench.ledger, state)
    bench.sampler.guards = guards
    if bench.loop.tags.heartbeat and state.automatic and bench.test.kind == "output_step":
        bench.sampler.heartbeat = Heartbeat(bench.block)
    return state


def _check_block(bench: Bench, state: LoopState) -> None:
    if state.objections:
        raise Refused(" ".join(state.objections))
    if state.mode == "other":
        raise Refused("The block is in neither of the modes under `block.modes`.")
    if state.mode == "cascade" and bench.test.kind == "setpoint_step":
        raise Refused("The loop is in cascade, so its SP cannot be moved. Use an `output_step`.")
    for role in sorted(roles_written(bench.block).intersection(TRIGGERS)):
        if state.raw[role]:
            raise Refused(f"The {role} tag is set: someone else is using it, or left it so.")
    block = bench.block.convention.block
    if block.derivative_needs_filter and not block.filter_time and "d" in bench.tuning.controller:
        raise Refused("The block needs a filter time for its derivative. Set one, or tune a PI.")


def _adopt_block(bench: Bench, state: LoopState) -> None:
    """From here on the run's config has what the PLC holds, and leaves a master's SP alone."""
    bench.sampler.pin_convention()
    bench.result.convention = bench.block.convention
    verify = "watch" if state.mode == "cascade" else bench.loop.verify
    changes = {"block": bench.block.convention.block, "verify": verify}
    bench.loop = bench.loop.model_copy(update=changes)


def _check_state(bench: Bench, state: LoopState) -> None:
    loop = bench.loop
    if fault := interlock_fault(loop, state):
        raise Refused(fault)
    if bench.test.kind == "setpoint_step" and not state.automatic:
        raise Refused("A setpoint test needs the loop in automatic, and it is in manual.")
    for name, value, (low, high) in (
        ("PV", state.pv, loop.pv_limits),
        ("SP", state.sp if state.automatic else state.pv, loop.pv_limits),
        ("OP", state.op, loop.op_limits),
    ):
        if not low <= value <= high:
            raise Refused(f"{name} is {value:.5g}, outside its limits [{low:g}, {high:g}].")
