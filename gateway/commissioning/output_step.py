"""The open-loop test: step OP in manual until the response has shown its shape."""

from gateway.commissioning.bench import Bench
from gateway.commissioning.endings import Aborted
from gateway.config import StepTestConfig
from tuning_core import IdentificationError, identify

_NOISE_SAMPLES = 30


async def output_step(bench: Bench, test: StepTestConfig) -> None:
    sampler = bench.sampler
    bench.enter("measuring the noise")
    await sampler.run_for(_NOISE_SAMPLES * test.sample_period)
    base = await bench.writer.go_manual()
    bench.enter("stepping OP")
    stepped_at = sampler.time
    await bench.writer.change("op", _target(bench, test, base, (await sampler.now()).pv))
    cause = "the response had not settled"
    while True:
        await sampler.run_for(max(10 * test.sample_period, (sampler.time - stepped_at) / 5))
        if sampler.time > test.timeout:
            raise Aborted(f"The test timed out after {test.timeout:g} s: {cause}.")
        try:
            model = (await bench.compute(identify, sampler.recorder.trend())).model
        except IdentificationError as error:
            cause = str(error)
            continue
        if sampler.time - stepped_at > 3 * model.total_time:
            break
    await bench.writer.change("op", base)
    await bench.writer.change("mode", bench.ledger.home["mode"])


def _target(bench: Bench, test: StepTestConfig, op: float, pv: float) -> float:
    """The step toward the side where both OP and PV have room."""
    (op_low, op_high), (pv_low, pv_high) = bench.loop.op_limits, bench.loop.pv_limits
    pv_room = (pv_high - pv, pv - pv_low)[:: -1 if bench.loop.block.action == "direct" else 1]
    up, down = min(test.step, op_high - op), min(test.step, op - op_low)
    return op + up if up * pv_room[0] >= down * pv_room[1] else op - down
