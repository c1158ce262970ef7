"""Putting new gains into the block, so that it ends with all of them or none."""

from itertools import permutations

from gateway.commissioning.bench import Bench
from gateway.commissioning.endings import Aborted, Refused
from gateway.commissioning.ledger import Event
from gateway.plc.block import GAIN_ROLES
from gateway.plc.conventions import BlockGains, Convention
from tuning_core import Model, compute_margins

_READ_BACK_SCANS = 5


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
    if worst_ms(order) == float("inf") and ms_of(()) < float("inf"):
        raise Refused("Every order of writing the gains passes through an unstable set.")
    return order


async def write_gains(bench: Bench, model: Model, old: BlockGains, new: BlockGains) -> None:
    """Write in manual if the test may, since there no gain can bump OP. Read all three back."""
    order = safest_order(bench.block.convention, model, old, new)
    if bench.loop.test and bench.loop.test.kind == "output_step":
        await bench.writer.go_manual()
    for role in order:
        await bench.writer.change(role, getattr(new, role))
    await bench.writer.leave_manual()
    await bench.sampler.run_for(_READ_BACK_SCANS * bench.loop.block.scan)
    held = (await bench.sampler.now()).gains
    if not all(map(bench.ledger.matches, GAIN_ROLES, held, new)):
        raise Aborted(f"The gains read back as {tuple(held)}, not as {tuple(new)}.")
    for role in order:
        bench.ledger.add(Event("kept", role, getattr(held, role)))
