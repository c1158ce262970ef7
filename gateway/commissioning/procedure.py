"""The steps of a tuning run, top to bottom. The runner, not this, cleans up after a failure."""

from dataclasses import replace

from gateway.commissioning.bench import Bench
from gateway.commissioning.endings import Refused
from gateway.commissioning.guards import PvLimitGuard
from gateway.commissioning.preflight import preflight
from gateway.commissioning.result import Outcome
from gateway.commissioning.step_test import step_test
from gateway.commissioning.write_back import write_gains
from gateway.plc.block import GAIN_ROLES
from gateway.plc.conventions import BlockGains
from tuning_core import Process, compute_margins, identify, judge, recommend


async def tune(bench: Bench) -> Outcome:
    loop, result = bench.loop, bench.result
    if loop.test is None:
        raise Refused("This loop has no `test:`, so it is only monitored.")
    bench.enter("preflight")
    await preflight(bench, loop.test)
    bench.sampler.guards = [PvLimitGuard(loop)]
    await step_test(bench, loop.test)

    bench.enter("fitting")
    result.identification = found = await bench.compute(identify, bench.sampler.recorder.trend())
    result.warnings += found.warnings
    old = (await bench.sampler.now()).gains
    new = await _design(bench, found, old)
    if loop.write != "auto":
        return "proposed"

    bench.enter("writing the gains")
    await write_gains(bench, found.model, old, new)
    return "written"


async def _design(bench: Bench, process: Process, old: BlockGains) -> BlockGains:
    """New gains that pass the gate as the block will store and run them."""
    result, convention, tuning = bench.result, bench.block.convention, bench.tuning
    algorithm = convention.algorithm
    result.margins_before = compute_margins(process.model, convention.to_gains(old), algorithm)
    result.recommendation = advice = await bench.compute(recommend, process, tuning, algorithm)
    result.warnings += advice.warnings
    if advice.verdict.accepted:
        new = BlockGains(*map(bench.block.stored, GAIN_ROLES, convention.to_block(advice.gains)))
        gains = convention.to_gains(new)
        verdict = await bench.compute(judge, process, gains, tuning, algorithm)
        result.recommendation = advice = replace(advice, gains=gains, verdict=verdict)
        if verdict.accepted:
            result.after = new
            return new
    raise Refused(f"The new gains fail the gate: {'; '.join(advice.verdict.reasons)}.")
