"""From a model to numbers that the block can hold, and that pass the gate as it will hold them."""

import math
from dataclasses import replace

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Aborted, Refused
from gateway.commissioning.messages import Decision, Note
from gateway.plc.block import GAIN_ROLES
from gateway.plc.conventions import BlockGains
from tuning_core import (
    Gains,
    Identification,
    Message,
    Recommendation,
    compute_margins,
    judge,
    predict,
    recommend,
)

_EASINGS = (1.0, 0.96, 0.9, 0.8, 0.65)  # of kp, for tags that hold only whole numbers
_CHANGE_USED = 0.999  # of `max_change`, so that it also holds as the tags round the gains


async def design_gains(context: RunContext, found: Identification, old: BlockGains) -> BlockGains:
    convention = context.block.convention
    most = context.loop.max_change
    advice = await context.compute(recommend, found, context.tuning, convention.algorithm)
    if advice.verdict.accepted and most:
        gains = part_way(convention.to_gains(old), advice.gains, 1 + _CHANGE_USED * (most - 1))
        if gains != advice.gains:
            notes = (*advice.notes, Note.CAPPED(max_change=most))
            advice = replace(advice, gains=gains, notes=notes)
    return await admit(context, found, old, advice)


async def admit(
    context: RunContext, found: Identification, old: BlockGains, advice: Recommendation
) -> BlockGains:
    """The advice in the block's own numbers. Refuses unless those, as rounded, pass the gate."""
    result = context.result
    convention = context.block.convention
    algorithm = convention.algorithm
    result.margins_before = compute_margins(found.model, convention.to_gains(old), algorithm)
    result.recommendation = advice
    result.warnings += advice.warnings
    if not advice.verdict.accepted:
        raise Refused(_fails_gate(advice))
    may_ease = context.tuning.method in ("auto", "optimal")
    kp, ki, kd = advice.gains.terms
    for share in _EASINGS if may_ease else (1.0,):
        wanted = convention.to_block(Gains(share * kp, share**2 * ki, share * kd))
        new = BlockGains(*map(context.block.stored, GAIN_ROLES, wanted))
        gains = convention.to_gains(new)
        if (kp and not gains.kp) or (ki and not gains.ki):
            raise Refused(Decision.ROUNDS_TO_ZERO())
        verdict = await context.compute(judge, found, gains, context.tuning, algorithm)
        result.recommendation = advice = replace(advice, gains=gains, verdict=verdict)
        if verdict.accepted:
            if share < 1:
                notes = (*advice.notes, Note.EASED_FOR_ROUNDING())
                result.recommendation = replace(advice, notes=notes)
            result.after = new
            return new
    raise Refused(_fails_gate(advice))


def _fails_gate(advice: Recommendation) -> Message:
    faults = "; ".join(advice.verdict.reasons)
    if any(map(Note.CAPPED.matches, advice.notes)):
        return Decision.FAILS_GATE_CAPPED(faults=faults)
    return Decision.FAILS_GATE(faults=faults)


async def admit_as_rounded(
    context: RunContext, found: Identification, held: BlockGains
) -> BlockGains:
    """The PLC has rounded what was written. Aborts unless that too passes the gate."""
    result, convention = context.result, context.block.convention
    gains = convention.to_gains(held)
    verdict = await context.compute(judge, found, gains, context.tuning, convention.algorithm)
    if not verdict.accepted:
        raise Aborted(Decision.FAILS_GATE_ROUNDED(faults="; ".join(verdict.reasons)))
    if result.recommendation:
        result.recommendation = replace(result.recommendation, gains=gains, verdict=verdict)
    result.after = held
    context.journal.save(result)
    return held


async def worth_of_change(
    context: RunContext, found: Identification, old: BlockGains, new: BlockGains
) -> float:
    """The share by which the IAE would fall. All of it, if the old gains fail the gate."""
    convention, tuning, errors = context.block.convention, context.tuning, []
    before, after = convention.to_gains(old), convention.to_gains(new)
    if not (await context.compute(judge, found, before, tuning, convention.algorithm)).accepted:
        return 1.0
    for gains in (before, after):
        seen = await context.compute(predict, found.model, gains, convention.algorithm)
        errors.append((seen.load if tuning.goal == "disturbance" else seen.setpoint).iae)
    return 1.0 if errors[0] == math.inf else 1 - errors[1] / errors[0]


def part_way(old: Gains, new: Gains, factor: float) -> Gains:
    """The gains furthest from `old` toward `new` in which no term has changed by over `factor`.

    A term that is switched on or off has no ratio, and goes along in proportion.
    """
    pairs = list(zip(old.terms, new.terms, strict=True))
    furthest = max((abs(math.log(b / a)) for a, b in pairs if a * b > 0), default=0.0)
    if furthest <= math.log(factor):
        return new
    share = math.log(factor) / furthest
    kp, ki = (a * (b / a) ** share if a * b > 0 else b * share for a, b in pairs[:2])
    if old.kd * new.kd > 0:
        return Gains(kp, ki, old.kd * (new.kd / old.kd) ** share)
    return Gains(kp, ki, new.kd * share * min(1.0, kp / new.kp) if new.kd else 0.0)
