"""Switching on the integral of a block that had none, and so could not show its units.

No number is weak in every convention: a long time is a high rate. So each try takes the number
that is weakest in the worst of those still possible, and a guard ends it at OP's first leap.
"""

from collections.abc import Sequence

import numpy as np

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Aborted
from gateway.commissioning.experiments.kinds import experiment_for
from gateway.commissioning.gains.law_check import LENGTHENINGS, examine_block, provoke, report
from gateway.commissioning.messages import Trial
from gateway.commissioning.monitoring.guards import SaturationGuard
from gateway.commissioning.writes.write_back import write_gains
from gateway.plc.block import LoopState
from gateway.plc.conventions import BlockGains, Convention
from gateway.plc.misdeclaration import allows_integral, other_integrals
from tuning_core import Gains, Model, compute_margins

_WATCHED_SAMPLES = 40  # in which noise alone often shows the integral
_WEAKENINGS = np.geomspace(1, 1e-5, 51)  # milliseconds for minutes make it 60,000 times faster
_MS_ADDED = 0.4  # to that of the old gains, by the integral of a try
_LEAP = 3.0  # times the most that the configured terms could have moved OP
_LEAST_LEAP = 0.005  # of OP's span


async def prove_integral(
    context: RunContext, model: Model, old: BlockGains, new: BlockGains
) -> BlockGains:
    """Returns the gains that the block then holds. Aborts if its integral is not as configured."""
    convention = context.block.convention
    if old.integral or not new.integral or context.undo.original["mode"] == "manual":
        return old
    # In most forms an integral does nothing without a gain.
    old_terms = old if old.gain else new._replace(integral=0.0)
    harmless = _harmless_integral(model, convention, old_terms, new)
    rivals = other_integrals(convention, old_terms._replace(integral=new.integral))
    held = old
    while rivals:  # each round rules out at least one, or is the last
        wanted = _safest_numbers(context, old_terms, harmless, rivals)
        with context.sampler.guarded_by(_LeapGuard(context, harmless, wanted)):
            held = await write_gains(context, model, held, wanted)
            context.result.after = new  # what the run is about, however the check ends
            left = await _rule_out(context, model, held, rivals)
        if len(left) == len(rivals):
            if context.result.kind == "approve":  # a person has answered for the units
                break
            raise Aborted(Trial.INTEGRAL_UNPROVEN())
        rivals = left
    return held


async def _rule_out(
    context: RunContext, model: Model, held: BlockGains, rivals: list[Convention]
) -> list[Convention]:
    """The rivals that are left. The block is provoked only if it shows nothing by itself."""
    context.enter("checking the integral's units")
    with context.sampler.guarded_by(SaturationGuard(context.loop)):
        await context.sampler.run_for(_WATCHED_SAMPLES * context.sampler.period)
    for lengthening in (0, *LENGTHENINGS):
        if lengthening:
            await provoke(context, experiment_for(context), model, lengthening)
        comparison, seen = await examine_block(context, held)
        if comparison.is_weaker and not (seen.is_exact or lengthening):
            continue
        if comparison.verdict == "differs":
            report(context, seen)
            raise Aborted(Trial.INTEGRAL_WRONG_LAW(**comparison.figures))
        left = [each for each in rivals if allows_integral(seen.law, each, held)]
        if len(left) < len(rivals):
            return left
    return rivals


def _harmless_integral(
    model: Model, convention: Convention, old: BlockGains, new: BlockGains
) -> Gains:
    """The old gains, with as much of the new integral as they can well bear."""
    algorithm = convention.algorithm
    held, ki = convention.to_gains(old), convention.to_gains(new).ki
    most_ms = compute_margins(model, held, algorithm).ms + _MS_ADDED
    for share in _WEAKENINGS.tolist():
        gains = Gains(held.kp, share * ki, held.kd)
        if compute_margins(model, gains, algorithm).ms <= most_ms:
            break
    return gains


def _safest_numbers(
    context: RunContext, old: BlockGains, harmless: Gains, rivals: Sequence[Convention]
) -> BlockGains:
    """The strongest that are harmless to every rival, or else those that come nearest to it."""

    def excess(numbers: BlockGains) -> float:
        return max(1.0, *(each.to_gains(numbers).ki / harmless.ki for each in rivals))

    options = [_numbers(context, old, harmless, share) for share in _WEAKENINGS.tolist()]
    return min((each for each in options if each.integral), key=excess, default=old)


def _numbers(context: RunContext, old: BlockGains, gains: Gains, share: float) -> BlockGains:
    """The old ones, but for the integral tag."""
    convention = context.block.convention
    at_one = convention.to_gains(old._replace(integral=1.0)).ki
    ratio = share * gains.ki / at_one
    number = 1 / ratio if convention.block.integral == "time" else ratio
    return old._replace(integral=context.block.stored("integral", number))


class _LeapGuard:
    """Trips once OP has gone much further in automatic than `gains` could have taken it."""

    def __init__(self, context: RunContext, gains: Gains, numbers: BlockGains) -> None:
        self._gains, self._numbers = gains, numbers
        self._least = _LEAST_LEAP * context.loop.op_span
        algorithm = context.block.convention.algorithm
        spread_over = algorithm.law(gains).filter_time + algorithm.scan or context.sampler.period
        self._prompt = abs(gains.kp) + abs(gains.kd) / spread_over
        self._first: LoopState | None = None
        self._time = self._area = self._moved = 0.0

    def check(self, time: float, state: LoopState) -> None:
        if self._first is None or not state.automatic:
            self._first = state
            self._time, self._area, self._moved = time, 0.0, 0.0
            return
        first = self._first
        self._moved = max(self._moved, abs(state.pv - first.pv) + abs(state.sp - first.sp))
        self._area += abs(state.sp - state.pv) * (time - self._time)
        self._time = time
        explained = self._prompt * self._moved + abs(self._gains.ki) * self._area
        moved = abs(state.op - first.op)
        if moved > _LEAP * explained + self._least:
            raise Aborted(Trial.INTEGRAL_RAN_AWAY(number=self._numbers.integral, moved=moved))
