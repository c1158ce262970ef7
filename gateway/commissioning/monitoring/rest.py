"""Waiting, under the guards, for the loops around a test to settle."""

from collections.abc import Callable

from gateway.commissioning.context import RunContext
from gateway.commissioning.monitoring.surroundings import Nearby

_UPSET = 0.03  # of the width of its limits: with less error, a neighbour is ready for a test
_SETTLED = 0.12  # of its largest error in this run
_CALM_SPELL = 0.1  # of the run so far, so that a PV that is passing through SP does not count
_CALM_AFTER_WAIT = 1 / 3  # of the wait so far, likewise, for swings that are slower than the run
_LONGEST_WAIT = 1 / 4  # of `test.timeout`


async def await_calm_neighbours(context: RunContext) -> None:
    """Before a test. A unit that never is calm gets its test all the same."""

    def is_upset(each: Nearby) -> bool:
        low, high = each.pv.limits
        return abs(each.mean_error) > max(each.pv.tracker.noise, _UPSET * (high - low))

    await _await_calm(context, is_upset, _LONGEST_WAIT * context.test.timeout)


async def await_settling(context: RunContext) -> None:
    """After a test or a write: a neighbour's worst may come long after the loop's own."""

    def is_unsettled(each: Nearby) -> bool:
        return abs(each.mean_error) > max(each.pv.tracker.noise, _SETTLED * each.peak_error)

    longest = min(context.sampler.time, _LONGEST_WAIT * context.test.timeout)
    await _await_calm(context, is_unsettled, longest)


async def _await_calm(
    context: RunContext, is_restless: Callable[[Nearby], bool], longest: float
) -> None:
    sampler = context.sampler
    loops = context.surroundings.inside
    if not any(map(is_restless, loops)):
        return
    context.enter("waiting for the unit to settle")
    began = calm_since = sampler.time
    while sampler.time < began + longest:
        await sampler.next()
        if any(map(is_restless, loops)):
            calm_since = sampler.time
        spell = max(_CALM_SPELL * began, _CALM_AFTER_WAIT * (calm_since - began))
        if sampler.time > calm_since + spell:
            return
