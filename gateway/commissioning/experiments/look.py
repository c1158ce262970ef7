"""Watching a loop as it is, before anything is moved."""

from dataclasses import replace

from gateway.commissioning.context import RunContext
from gateway.commissioning.gains.law_check import refuse_wrong_law
from gateway.commissioning.monitoring.guards import Deadline, running_patience
from gateway.commissioning.monitoring.rest import await_calm_neighbours
from gateway.plc.block import LoopState
from tuning_core.diagnose.in_step import is_in_step
from tuning_core.diagnose.steady_cycle import cycle_in, may_be_cycling, mean_op_over_cycles
from tuning_core.identification.record import white_noise

_NOISE_SAMPLES = 30  # enough to know the noise to about a fifth
_PROOF_OF_RUNNING = 1.3  # times the running tag's patience, so that a stopped PLC trips its guard
_LEAST_CYCLE = 0.015  # of the response to expect from the step: a smaller one spoils no test
_LOOK_GROWTH = 0.25  # of the look so far, before it is judged again
# A load that is slower than this hardly bends a test, and the loop takes it out by itself.
_LOOK_IN_RESETS = 20  # integral times
_SHORTEST_LOOK = 300  # samples, for a loop whose integral time says nothing of its speed
_REST_IN_RESETS = 2  # integral times
_LONGEST_REST = 200  # samples
_COARSE_OP = 0.05  # of `test.step`
_SCANS_UNREAD = 1.5  # scans in a sample
_LEAST_JITTER = 0.02  # of `test.step`
_MOSTLY_JITTER = 0.8  # of OP's standard deviation: what is left may be the answer to a load
_REST_SHARE = 1 / 15  # of `test.timeout`
_LONGEST_LOOK = 1 / 4  # of `test.timeout`


async def measure_noise(context: RunContext) -> None:
    context.enter("measuring the noise")
    sampler = context.sampler
    seconds = _NOISE_SAMPLES * sampler.period
    if context.loop.tags.running:
        seconds = max(seconds, _PROOF_OF_RUNNING * running_patience(sampler.period))
    await sampler.run_for(seconds)
    while not sampler.pv.knows_noise:  # the server is slower than the sample period
        await sampler.next()


async def look_before_test(context: RunContext, deadline: Deadline) -> LoopState:
    """Returns where the loop stands. The test keeps its whole time, however long this takes."""
    sampler = context.sampler
    await measure_noise(context)
    lead_in = sampler.time
    timeout, deadline.at = deadline.at, 2 * deadline.at
    await await_calm_neighbours(context)
    calm_since = sampler.time - lead_in
    if context.loop.safeguards.cycle:
        await _look_for_cycle(context, since=calm_since)
    at_rest = 0.0 if context.was_restless else await _watch_at_rest(context, calm_since)
    deadline.at = timeout + sampler.time - lead_in
    context.test_began = sampler.time - max(lead_in, context.cycle_period, at_rest)
    sampler.recorder.is_in_step = is_in_step(sampler.recorder.readings())
    if context.test.uses_manual and at_rest:
        context.steady_op = _mean_of_aliased_op(context)
    await refuse_wrong_law(context, early=True)
    return replace(await sampler.now(), pv=sampler.pv.level)


async def _watch_at_rest(context: RunContext, since: float) -> float:
    """Returns for how long. It upsets nothing, and shows a drift that legs would have to show."""
    sampler = context.sampler
    if context.test.uses_manual and context.block.count("op") > _COARSE_OP * context.test.step:
        return 0.0  # in automatic the true OP lies between counts, and would pass for a curve
    gains = context.block.convention.to_gains((await sampler.now()).gains)
    longest = min(_LONGEST_REST * sampler.period, _REST_SHARE * context.test.timeout)
    seconds = min(longest, _REST_IN_RESETS * gains.kp / gains.ki) if gains.ki else longest
    await sampler.run_for(since + seconds - sampler.time)
    return sampler.time - since


def _mean_of_aliased_op(context: RunContext) -> float | None:
    """Where the block turns noise into a jitter of OP at each scan, and only some are read.

    The process gets the mean of them all, and a fit would take each reading to have lasted.
    """
    sampler = context.sampler
    readings = sampler.recorder.readings()
    op = readings.op[readings.time >= context.test_began]
    if sampler.period < _SCANS_UNREAD * context.block.scan:
        return None
    if white_noise(op) < max(_LEAST_JITTER * context.test.step, _MOSTLY_JITTER * float(op.std())):
        return None
    return float(op.mean())


async def _look_for_cycle(context: RunContext, since: float) -> None:
    """Only a loop that is not at rest is watched for longer."""
    sampler, loop = context.sampler, context.loop
    state = await sampler.now()
    gains = context.block.convention.to_gains(state.gains)
    has_integral = state.automatic and bool(gains.ki)
    longest = _SHORTEST_LOOK * sampler.period
    if gains.ki:
        longest = max(longest, _LOOK_IN_RESETS * gains.kp / gains.ki)
    until = since + min(longest, _LONGEST_LOOK * context.test.timeout)
    response = context.test.step * (loop.pv_span / loop.op_span if context.test.uses_manual else 1)
    trend = sampler.recorder.trend(since)
    while sampler.time < until and may_be_cycling(trend, has_integral, _LEAST_CYCLE * response):
        context.enter("looking for a cycle")
        context.was_restless = True
        await sampler.run_for(min(_LOOK_GROWTH * (sampler.time - since), until - sampler.time))
        trend = sampler.recorder.trend(since)
        if cycle := await context.compute(cycle_in, trend):
            context.cycle_period = cycle.period
            context.mean_op = mean_op_over_cycles(trend, cycle.period)
            return
