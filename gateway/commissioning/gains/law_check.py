"""Whether the block does with its gains what the config says, before it is trusted with more."""

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Refused
from gateway.commissioning.experiments.experiment import Experiment
from gateway.commissioning.messages import Caution, Decision
from gateway.commissioning.monitoring.guards import SaturationGuard
from gateway.plc.conventions import BlockGains
from gateway.plc.found_in_block import describe_news
from gateway.plc.law_verdict import judge_law
from gateway.plc.messages import BlockFinding, LawDoubt
from gateway.plc.misdeclaration import LawComparison
from tuning_core import Identification, Message, Model
from tuning_core.diagnose.block_view import BlockView
from tuning_core.diagnose.examination import Examination

_FEWEST_SAMPLES = 40  # to tell three terms apart in noise
_RESPONSE = 6.0  # small times, in which a working loop answers an error
LENGTHENINGS = (1, 3)  # a slow integral may show only in the second, longer try
_LONGEST_TRY = 1 / 4  # of `test.timeout`, each way


async def check_law(
    context: RunContext, experiment: Experiment, found: Identification
) -> Message | None:
    """Refuses on a mismatch. Returns why it could not tell, or None if all is well."""
    context.enter("checking the control law")
    in_manual = context.undo.original["mode"] == "manual"
    may_provoke = not in_manual and context.loop.write != "never"
    comparison = await refuse_wrong_law(context, is_last=not may_provoke)
    for lengthening in LENGTHENINGS:
        if may_provoke and comparison.verdict == "cannot tell":
            await provoke(context, experiment, found.model, lengthening)
            comparison = await refuse_wrong_law(context, is_last=True)
    context.adopt(found)  # the old gains' margins may have changed with a filter
    if comparison.verdict == "agrees":
        return None
    if in_manual:
        return Caution.LAW_UNCHECKED_IN_MANUAL()
    return Caution.LAW_UNCHECKED(cause=comparison.detail)


def refuse_wrong_action(context: RunContext, found: Identification, numbers: BlockGains) -> None:
    convention = context.block.convention
    if found.model.gain * sum(convention.to_gains(numbers).terms) < 0:
        direction = "rises" if found.model.gain > 0 else "falls"
        raise Refused(Decision.WRONG_ACTION(direction=direction, action=convention.block.action))


async def refuse_wrong_law(
    context: RunContext, early: bool = False, is_last: bool = False
) -> LawComparison:
    """Refuses if the readings prove a mismatch. `early` ones can only speak for kp.

    Until `is_last`, a block that only seems weak has the benefit of the doubt.
    """
    comparison, seen = await examine_block(context, (await context.sampler.now()).gains, early)
    if comparison.is_weaker and (early or not (seen.is_exact or is_last)):
        return LawComparison("cannot tell", LawDoubt.TOO_COARSE())
    if not early or comparison.verdict == "differs":  # noise alone gives only a rough size
        report(context, seen)
    if comparison.verdict == "differs":
        raise Refused(Decision.WRONG_LAW(**comparison.figures))
    return comparison


async def law_so_far(context: RunContext, numbers: BlockGains) -> LawComparison:
    """A filter, deadband or rate limit that it finds counts for the rest of the run."""
    comparison, seen = await examine_block(context, numbers)
    report(context, seen)
    return comparison


async def examine_block(
    context: RunContext, numbers: BlockGains, early: bool = False
) -> tuple[LawComparison, Examination]:
    """What the block has shown of itself in this run, while it held these numbers."""
    convention, recorder = context.block.convention, context.sampler.recorder
    spells = recorder.spells_in_automatic(numbers, context.loop.op_range)
    view = BlockView(recorder.readings(), spells, context.block.scan).at_mid_scan()
    return await context.compute(judge_law, view, convention, numbers, early)


def report(context: RunContext, seen: Examination) -> None:
    news = list(describe_news(context.block.convention.conditioning, seen.conditioning))
    if seen.threshold:
        news.append(BlockFinding.REPORTED_BY_EXCEPTION(threshold=seen.threshold))
    context.learn_of_block(news)


async def provoke(
    context: RunContext, experiment: Experiment, model: Model, lengthening: float
) -> None:
    seconds = min(model.total_time, _RESPONSE * model.small_time)
    seconds = max(seconds, _FEWEST_SAMPLES * max(context.sampler.period, context.block.scan))
    seconds = min(lengthening * seconds, _LONGEST_TRY * context.test.timeout)
    with context.sampler.guarded_by(SaturationGuard(context.loop)):
        await experiment.provoke_block(model, seconds)
