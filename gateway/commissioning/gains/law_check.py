"""Whether the block does with its gains what the config says, before it is trusted with more."""

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Refused
from gateway.commissioning.experiments.experiment import Experiment
from gateway.commissioning.messages import Caution, Decision
from gateway.commissioning.monitoring.guards import SaturationGuard
from gateway.plc.conventions import BlockGains
from gateway.plc.misdeclaration import LawComparison, compare_law
from tuning_core import Identification, Message, Model
from tuning_core.diagnose.control_law import MeasuredLaw, measure_law

_FEWEST_SAMPLES = 40  # to tell three terms apart in noise
_RESPONSE = 6.0  # small times, in which a working loop answers an error
_LENGTHENINGS = (1, 3)  # a slow integral may show only in the second, longer try
_LONGEST_TRY = 1 / 4  # of `test.timeout`, each way


async def check_law(
    context: RunContext, experiment: Experiment, found: Identification
) -> Message | None:
    """Refuses on a mismatch. Returns why it could not tell, or None if all is well."""
    context.enter("checking the control law")
    comparison = await refuse_wrong_law(context)
    in_manual = context.undo.original["mode"] == "manual"
    may_provoke = not in_manual and context.loop.write != "never"
    for lengthening in _LENGTHENINGS:
        if may_provoke and comparison.verdict == "cannot tell":
            await _provoke(context, experiment, found.model, lengthening)
            comparison = await refuse_wrong_law(context)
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


async def refuse_wrong_law(context: RunContext, early: bool = False) -> LawComparison:
    """Refuses if the readings prove a mismatch. `early` ones can only speak for kp."""
    comparison = await law_so_far(context, (await context.sampler.now()).gains, early)
    if comparison.verdict == "differs":
        raise Refused(Decision.WRONG_LAW(detail=comparison.detail))
    return comparison


async def law_so_far(
    context: RunContext, numbers: BlockGains, early: bool = False
) -> LawComparison:
    """What the block has shown of itself in this run, while it held these numbers."""
    convention = context.block.convention
    spells = context.sampler.recorder.spells_in_automatic(numbers, context.loop.op_range)
    gains = convention.to_gains(numbers)
    measured = await context.compute(measure_law, spells, gains, convention.algorithm)
    return compare_law(MeasuredLaw(measured.kp) if early else measured, convention, numbers)


async def _provoke(
    context: RunContext, experiment: Experiment, model: Model, lengthening: float
) -> None:
    seconds = min(model.total_time, _RESPONSE * model.small_time)
    seconds = max(seconds, _FEWEST_SAMPLES * context.sampler.period)
    seconds = min(lengthening * seconds, _LONGEST_TRY * context.test.timeout)
    with context.sampler.guarded_by(SaturationGuard(context.loop)):
        await experiment.provoke_block(model, seconds)
