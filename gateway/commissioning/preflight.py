"""Everything that can be known to be wrong before the first write."""

from gateway.commissioning.bench import Bench
from gateway.commissioning.endings import Refused
from gateway.commissioning.ledger import Event, settings_of
from gateway.config import LoopConfig, StepTestConfig
from gateway.plc.block import LoopState
from gateway.plc.tag_check import check_tags


async def preflight(bench: Bench, test: StepTestConfig) -> None:
    """Refuse a loop that is not fit to test, and note how a fit one was found."""
    try:
        problems = await check_tags(bench.block)
        if problems:
            raise Refused(" ".join(f"tags.{role}: {why}. {fix}" for role, why, fix in problems))
        state = await bench.block.read()
    except OSError as error:
        raise Refused(str(error)) from error
    if state.faults:
        raise Refused(" ".join(f"The {role} tag {why}." for role, why in state.faults.items()))
    bench.result.before = state.gains
    _check_state(bench.loop, test, state)
    try:
        bench.block.convention.to_gains(state.gains)
    except ValueError as error:
        raise Refused(f"Cannot tune this loop: {error}. Check `block:` and the tags.") from error
    for setting, value in settings_of(state).items():
        if setting != "op" or state.mode == "manual":
            bench.ledger.add(Event("found", setting, value))


def _check_state(loop: LoopConfig, test: StepTestConfig, state: LoopState) -> None:
    if state.mode == "other":
        raise Refused("The block is in neither of the modes under `block.modes`.")
    if test.kind == "setpoint_step" and not state.automatic:
        raise Refused("A setpoint test needs the loop in automatic, and it is in manual.")
    for name, value, (low, high) in (
        ("PV", state.pv, loop.pv_limits),
        ("OP", state.op, loop.op_limits),
    ):
        if not low <= value <= high:
            raise Refused(f"{name} is {value:.5g}, outside its limits [{low:g}, {high:g}].")
