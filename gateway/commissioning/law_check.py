"""Whether the block does with its gains what the config says, before it is trusted with more."""

import math

from gateway.commissioning.bench import Bench
from gateway.commissioning.endings import Refused
from gateway.commissioning.guards import SaturationGuard
from gateway.commissioning.levers import OutputLever, SetpointLever
from gateway.plc.conventions import BlockGains, Convention
from gateway.plc.misdeclaration import Finding, compare_law
from gateway.plc.tag_check import roles_written
from tuning_core import Identification, Model
from tuning_core.diagnose.control_law import MeasuredLaw, measure_law

_FEWEST_SAMPLES = 40


async def check_law(bench: Bench, found: Identification, numbers: BlockGains) -> str | None:
    """Refuses on a mismatch. Returns why it could not tell, or None if all is well."""
    bench.enter("checking the control law")
    finding = await refuse_wrong_law(bench)
    may_provoke = bench.ledger.home["mode"] != "manual" and bench.loop.write != "never"
    for lengthening in (1, 3) if may_provoke else ():
        if finding.verdict == "cannot tell":
            await _provoke(bench, found.model, lengthening)
            finding = await refuse_wrong_law(bench)
    if found.model.gain * sum(bench.block.convention.to_gains(numbers).terms) < 0:
        rises = "rises" if found.model.gain > 0 else "falls"
        action = bench.block.convention.block.action
        raise Refused(
            f"The PV {rises} when OP rises, so with `action: {action}` "
            "and its present gains the block would drive PV away from SP. Check the action, in the "
            "config and in the PLC."
        )
    if finding.verdict == "agrees":
        return None
    why = finding.detail if bench.ledger.home["mode"] != "manual" else "the loop is in manual"
    return f"The block's control law could not be checked: {why}."


async def refuse_wrong_law(bench: Bench, early: bool = False) -> Finding:
    """Refuses if the readings prove a mismatch. `early` ones can only speak for kp."""
    finding = await law_so_far(bench, (await bench.sampler.now()).gains, early)
    if finding.verdict == "differs":
        raise Refused(f"The block does not run the configured control law. Its {finding.detail}")
    return finding


async def law_so_far(bench: Bench, numbers: BlockGains, early: bool = False) -> Finding:
    """What the block has shown of itself in this run, while it held these numbers."""
    convention = bench.block.convention
    spells = bench.sampler.recorder.spells_in_automatic(numbers, bench.loop.op_range)
    gains = convention.to_gains(numbers)
    measured = await bench.compute(measure_law, spells, gains, convention.algorithm)
    return compare_law(MeasuredLaw(measured.kp) if early else measured, convention, numbers)


async def _provoke(bench: Bench, model: Model, lengthening: float) -> None:
    """Give the block an error to work on, for a while, and take it away again."""
    test, period = bench.test, bench.sampler.period
    length = max(min(model.total_time, 6 * model.small_time), _FEWEST_SAMPLES * period)
    length = min(lengthening * length, test.timeout / 4)
    with bench.sampler.guarded_by(SaturationGuard(bench.loop)):
        if bench.ledger.home["mode"] == "auto" and "sp" in roles_written(bench.block):
            await _move_setpoint(bench, model, length)
        elif test.kind == "output_step":
            await _displace_output(bench, model, length)


async def _move_setpoint(bench: Bench, model: Model, length: float) -> None:
    state, most = await bench.sampler.now(), bench.test.step
    if bench.test.kind == "output_step":  # as far as moves OP by that step, at once or in the end
        kick = _kick(bench.block.convention, state.gains)
        lasting = abs(model.gain) * (length if model.integrating else 1)
        most *= 0.8 * min(lasting, 1 / kick if kick else math.inf)
    lever = SetpointLever(bench, most, state)
    side = max((1, -1), key=lever.reach)
    bench.ledger.expect_move("sp", lever.reach(side))
    for offset in (side * lever.reach(side), 0.0):
        await lever.move(offset)
        await bench.sampler.run_for(length)


def _kick(convention: Convention, numbers: BlockGains) -> float:
    """How far OP jumps, at most, when SP steps by 1."""
    gains, algorithm = convention.to_gains(numbers), convention.algorithm
    spread_over = algorithm.law(gains).filter_time + algorithm.scan or 1.0
    return abs(gains.kp + algorithm.derivative_weight * gains.kd / spread_over)


async def _displace_output(bench: Bench, model: Model, length: float) -> None:
    """Where SP is not ours to move: hand the block an OP that is off, and later the right one."""
    lever = OutputLever(bench, bench.test.step, await bench.sampler.now())
    side = lever.roomier_side()
    for target in (
        lever.base + lever.plan(model, side * lever.reach(side), length).offset,
        lever.base,
    ):
        await bench.writer.go_manual()
        await bench.writer.change("op", target)
        await bench.writer.leave_manual()
        await bench.sampler.run_for(length)
