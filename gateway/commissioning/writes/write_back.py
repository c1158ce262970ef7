"""Putting gains into the block without a bump, and by way of stable sets only.

Until the undo has them as kept, any ending of the run puts the old ones back.
"""

import math
from itertools import permutations

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Aborted, Refused
from gateway.commissioning.undo.events import Event
from gateway.plc.block import GAIN_ROLES
from gateway.plc.conventions import BlockGains, Convention
from tuning_core import Model, compute_margins

_READ_BACK_SCANS = 5
_BUMP = 0.002  # of OP's span


def safest_order(
    convention: Convention, model: Model, old: BlockGains, new: BlockGains
) -> tuple[str, ...]:
    """The order of writes whose worst half-written set is furthest from instability."""

    def ms_of(written: tuple[str, ...]) -> float:
        mixed = old._replace(**{role: getattr(new, role) for role in written})
        return compute_margins(model, convention.to_gains(mixed), convention.algorithm).ms

    def worst_ms(order: tuple[str, ...]) -> float:
        return max((ms_of(order[:count]) for count in range(1, len(order))), default=1.0)

    changed = [role for role in GAIN_ROLES if getattr(old, role) != getattr(new, role)]
    order = min(permutations(changed), key=worst_ms)
    if worst_ms(order) == math.inf and max(ms_of(()), ms_of(order)) < math.inf:
        raise Refused("Every order of writing the gains passes through an unstable set.")
    return order


async def write_gains(
    context: RunContext, model: Model, old: BlockGains, new: BlockGains
) -> BlockGains:
    """Returns the gains as the block holds them, which may have rounded them.

    Each write is preceded by a reading, so a loop that someone has changed gets none.
    """
    switches = bool(old.integral) != bool(new.integral)  # one way now, or the other in an undo
    if switches and context.loop.block.integral_off_bumps and context.test.kind == "setpoint_step":
        raise Refused(
            "This block bumps OP when its integral is switched off in automatic, "
            "so switching it either way needs an `output_step` test."
        )
    order = safest_order(context.block.convention, model, old, new)
    context.result.after, context.result.trend = new, context.sampler.recorder.trend()
    context.journal.save(context.result)
    context.enter("writing the gains")
    if context.test.kind == "output_step":
        await context.writer.go_manual()  # where no change of gain can move OP
    held = old
    for role in order:
        before, held = held, held._replace(**{role: getattr(new, role)})
        if context.test.kind == "setpoint_step":  # for each write: a load may have come since
            await _bring_error_to_zero(context, model, before, held)
        await context.writer.change(role, getattr(new, role))
    await context.writer.leave_manual()
    if context.undo.original["mode"] == "auto":
        await context.writer.change("sp", context.undo.original["sp"])
    await context.sampler.run_for(_READ_BACK_SCANS * context.loop.block.scan)
    return BlockGains(*(float(context.undo.settled[role]) for role in GAIN_ROLES))


async def keep_gains(context: RunContext, new: BlockGains) -> None:
    """Read all three back once more, and commit."""
    held = (await context.sampler.now()).gains
    if not all(map(context.undo.matches, GAIN_ROLES, held, new)):
        raise Aborted(f"The gains read back as {tuple(held)}, not as {tuple(new)}.")
    context.undo.add(Event("kept", "gains", "new"))


async def _bring_error_to_zero(
    context: RunContext, model: Model, old: BlockGains, new: BlockGains
) -> None:
    """In automatic, a new gain moves OP by its change times the error."""
    sampler, convention, sp = (
        context.sampler,
        context.block.convention,
        float(context.undo.original["sp"]),
    )
    change = abs(convention.to_gains(new).kp - convention.to_gains(old).kp)
    allowed = _BUMP * context.loop.op_span / (change + 1e-300) + sampler.pv.noise
    until = sampler.time + min(model.total_time, 5 * model.small_time)
    while (state := await sampler.next()).automatic and abs(sampler.pv.level - sp) > allowed:
        if sampler.time > until:  # a sluggish loop would take too long, so SP goes to PV instead
            low, high = context.loop.pv_limits
            reach = 0.999 * context.test.step
            target = min(max(state.pv, sp - reach, low), sp + reach, high)
            context.undo.expect_move("sp", allowed)
            state = await context.writer.change("sp", target)
            if abs(state.pv - state.sp) > 2.5 * allowed + 3 * sampler.pv.noise:
                raise Aborted("The loop is too upset to take new gains without a bump of OP.")
            return
