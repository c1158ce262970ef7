"""The steps of a tuning run, top to bottom. The runner, not this, cleans up after a failure."""

from dataclasses import replace

from gateway.commissioning.bench import Bench
from gateway.commissioning.endings import Refused
from gateway.commissioning.guards import PvLimitGuard
from gateway.commissioning.output_step import output_step
from gateway.commissioning.preflight import preflight
from gateway.commissioning.result import Outcome
from gateway.commissioning.write_back import write_gains
from gateway.config import LoopConfig
from gateway.plc.block import GAIN_ROLES
from gateway.plc.conventions import BlockGains
from tuning_core import Process, Tuning, compute_margins, identify, judge, recommend

_DEFAULT_OP_NOISE = 0.01  # of the OP range


async def tune(bench: Bench) -> Outcome:
    loop, result = bench.loop, bench.result
    if loop.test is None:
        raise Refused("This loop has no `test:`, so it is only monitored.")
    if loop.test.kind != "output_step":
        raise Refused("Only `output_step` tests are available.")
    bench.enter("preflight")
    await preflight(bench, loop.test)
    bench.sampler.guards = [PvLimitGuard(loop)]
    await output_step(bench, loop.test)

    bench.enter("fitting")
    result.identification = found = await bench.compute(identify, bench.sampler.recorder.trend())
    process = Process(found.model, noise=found.error)
    old = (await bench.sampler.now()).gains
    new = await _design(bench, process, old)
    if loop.write != "auto":
        return "proposed"

    bench.enter("writing the gains")
    await write_gains(bench, process.model, old, new)
    return "written"


def tuning_for(loop: LoopConfig) -> Tuning:
    tuning = Tuning(**loop.tuning.model_dump())
    return replace(tuning, max_op_noise=tuning.max_op_noise or _DEFAULT_OP_NOISE * loop.op_span)


async def _design(bench: Bench, process: Process, old: BlockGains) -> BlockGains:
    """New gains that pass the gate as the block will store and run them."""
    result, convention, tuning = bench.result, bench.block.convention, tuning_for(bench.loop)
    algorithm = convention.algorithm
    result.margins_before = compute_margins(process.model, convention.to_gains(old), algorithm)
    result.recommendation = advice = await bench.compute(recommend, process, tuning, algorithm)
    if advice.verdict.accepted:
        new = BlockGains(*map(bench.block.stored, GAIN_ROLES, convention.to_block(advice.gains)))
        gains = convention.to_gains(new)
        verdict = await bench.compute(judge, process, gains, tuning, algorithm)
        result.recommendation = advice = replace(advice, gains=gains, verdict=verdict)
        if verdict.accepted:
            result.after = new
            return new
    raise Refused(f"The new gains fail the gate: {'; '.join(advice.verdict.reasons)}.")
