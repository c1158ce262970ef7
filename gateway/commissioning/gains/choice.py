"""From a model to a decision: leave the gains, write new ones, or ask a person."""

from dataclasses import replace
from typing import Literal, NamedTuple

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Refused
from gateway.commissioning.gains.comparison import is_clearly_better, worse_than_old
from gateway.commissioning.gains.design import admit, design_gains, limit_change
from gateway.commissioning.gains.duties import curve_is_open
from gateway.commissioning.gains.trust import repeats_a_failure, trusted_gains
from gateway.commissioning.memory import Memory
from gateway.commissioning.messages import Caution, Decision, Hold, Note
from gateway.commissioning.result import Candidate
from gateway.plc.conventions import BlockGains
from tuning_core import Comparison, Identification, Message, Recommendation, compare
from tuning_core.leap import CAUTIOUS_LEAP, leap, most_leap, parts_within_leap


class Choice(NamedTuple):
    """`remainder` is the whole change, where only a part of it may be written unattended."""

    action: Literal["leave", "propose", "write"]
    gains: BlockGains
    remainder: Candidate | None = None


async def choose_gains(
    context: RunContext,
    found: Identification,
    old: BlockGains,
    memory: Memory,
    doubts: list[Message],
    is_retune: bool,
) -> Choice:
    """`doubts` are what has already been seen that calls for a person."""
    loop = context.loop
    best = await design_gains(context, found, old)
    only_if_better = is_retune or (loop.safeguards.compare and context.may_move_gains)
    if only_if_better and not is_clearly_better(best.comparison, loop.retune.min_improvement):
        context.result.reasons.append(_not_better(best.comparison))
        context.result.warnings += doubts
        return Choice("leave", old)
    if loop.max_change:
        best = await limit_change(context, found, old, best, loop.max_change)
    if curve_is_open(found, loop) and _is_bold(context, found, best.numbers, old):
        context.result.warnings.append(Caution.CURVE_NOT_RULED_OUT(most=CAUTIOUS_LEAP))
    if doubts := doubts + _objections(context, found, old, best, memory):
        return propose(context, best, doubts)
    if loop.write != "auto":
        return Choice("propose", best.numbers)
    if loop.max_change:
        return Choice("write", best.numbers)
    return await _within_leap(context, found, old, best, trusted_gains(memory, old))


def _is_bold(
    context: RunContext, found: Identification, numbers: BlockGains, beside: BlockGains
) -> bool:
    convention = context.block.convention
    gains, reference = map(convention.to_gains, (numbers, beside))
    return leap(gains, reference, found.model, convention.algorithm) > CAUTIOUS_LEAP


def _not_better(comparison: Comparison) -> Message:
    if comparison.smoothing:
        return Decision.NOT_SMOOTHER(ratio=comparison.smoothing.ratio)
    if comparison.error_ratio >= 1:
        return Decision.NO_BETTER(ratio=comparison.error_ratio)
    return Decision.NOT_BETTER(improvement=1 - comparison.error_ratio)


def _objections(
    context: RunContext, found: Identification, old: BlockGains, new: Candidate, memory: Memory
) -> list[Message]:
    convention = context.block.convention
    held = convention.to_gains(old)
    objections = [repeats_a_failure(memory.failed, new.advice.gains, held, found.model, convention)]
    has_master = any(x.neighbour.relation == "master" for x in context.surroundings.inside)
    gains_integral = new.advice.gains.ki and not (held.ki or found.model.integrating)
    if context.undo.in_cascade and gains_integral and not has_master:
        objections.append(Hold.MASTER_UNKNOWN() if context.loop.safeguards.neighbours else None)
    if context.loop.safeguards.compare:
        objections.append(worse_than_old(new.comparison))
    return [each for each in objections if each]


def propose(context: RunContext, candidate: Candidate, doubts: list[Message]) -> Choice:
    context.result.show(candidate)
    context.result.holds = doubts
    if context.loop.write == "auto":
        context.result.warnings.append(Decision.AWAITS_APPROVAL(doubts=" ".join(doubts)))
    else:
        context.result.warnings += doubts
    return Choice("propose", candidate.numbers)


async def _within_leap(
    context: RunContext,
    found: Identification,
    old: BlockGains,
    best: Candidate,
    trusted: BlockGains,
) -> Choice:
    convention = context.block.convention
    algorithm = convention.algorithm
    context.result.trusted = trusted
    wanted = best.advice.gains
    reference = convention.to_gains(trusted)
    is_open = curve_is_open(found, context.loop)
    most = most_leap(is_open, convention.to_gains(old), reference, found.model, algorithm)
    parts = await context.compute(
        parts_within_leap, wanted, reference, found.model, algorithm, most
    )
    if parts == [wanted]:
        return Choice("write", best.numbers)
    ratio = leap(wanted, reference, found.model, algorithm)
    notes = (*best.advice.notes, Note.LEAP_CAPPED(ratio=ratio, most=most))
    for gains in parts:
        advice = replace(best.advice, gains=gains, notes=notes)
        part = await _if_worthwhile(context, found, old, advice)
        # The block's rounding may take a part past the cap.
        if part and leap(part.advice.gains, reference, found.model, algorithm) <= most:
            return await _write_part(context, found, part, best)
    return propose(context, best, [Hold.BIG_LEAP(ratio=ratio, most=most)])


async def _if_worthwhile(
    context: RunContext, found: Identification, old: BlockGains, advice: Recommendation
) -> Candidate | None:
    try:
        part = await admit(context, found, old, advice)
    except Refused:
        return None
    is_better = is_clearly_better(part.comparison, context.loop.retune.min_improvement)
    return part if is_better and not worse_than_old(part.comparison) else None


async def _write_part(
    context: RunContext, found: Identification, part: Candidate, whole: Candidate
) -> Choice:
    algorithm = context.block.convention.algorithm
    further = await context.compute(
        compare, found, part.advice.gains, whole.advice.gains, context.tuning, algorithm
    )
    if not is_clearly_better(further, context.loop.retune.min_improvement):
        return Choice("write", part.numbers)  # the rest is not worth a person's time
    return Choice("write", part.numbers, whole._replace(comparison=further))
