"""Waiting, under the guards, for the loops around a test to settle."""

from gateway.commissioning.context import RunContext
from gateway.commissioning.monitoring.surroundings import Nearby

_BEYOND_NOISE = 5.0  # standard deviations
_UPSET = 0.03  # of the width of its limits: with less error, a neighbour is ready for a test
_SETTLED = 0.12  # of its largest error in this run
_CALM_SPELL = 0.1  # of the run so far, so that a PV that is passing through SP does not count
_LONGEST_WAIT = 1 / 4  # of `test.timeout`


async def await_calm_neighbours(context: RunContext) -> None:
    """Before a test. A unit that never is calm gets its test all the same."""

    def is_upset(each: Nearby) -> bool:
        low, high = each.pv.limits
        return each.error > max(_BEYOND_NOISE * each.pv.tracker.noise, _UPSET * (high - low))

    sampler = context.sampler
    until = sampler.time + _LONGEST_WAIT * context.test.timeout
    while sampler.time < until and any(map(is_upset, context.surroundings.inside)):
        context.enter("waiting for the unit to settle")
        await sampler.next()


async def await_settling(context: RunContext) -> None:
    """After a test or a write: a neighbour's worst may come long after the loop's own."""

    def is_unsettled(each: Nearby) -> bool:
        return each.error > max(_BEYOND_NOISE * each.pv.tracker.noise, _SETTLED * each.peak_error)

    sampler = context.sampler
    loops = context.surroundings.inside
    if not any(map(is_unsettled, loops)):
        return
    context.enter("waiting for the unit to settle")
    spell = _CALM_SPELL * sampler.time
    until = sampler.time + min(sampler.time, _LONGEST_WAIT * context.test.timeout)
    calm_since = sampler.time
    while sampler.time < min(until, calm_since + spell):
        await sampler.next()
        if any(map(is_unsettled, loops)):
            calm_since = sampler.time
