"""The duties at which new gains must hold: along the curve, and where earlier tests were."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import filterfalse

from gateway.commissioning.context import RunContext
from gateway.commissioning.memory import Duty, EarlierTest
from gateway.commissioning.messages import Hold, LoopFinding
from gateway.config import LoopConfig
from tuning_core import Identification, Message, Model
from tuning_core.duties import MOST_GAIN_RATIO, bend_that_matters, describe_curve, models_over
from tuning_core.identification.wander import measure_wander
from tuning_core.wording import Finding

_CLEARLY_DIFFERENT = 1.3  # between the intervals of two tests: what the margins no longer absorb


def along_the_curve(
    found: Identification, loop: LoopConfig
) -> tuple[Identification, Message | None]:
    """With the models at the ends of the limits, or else with why they cannot be known."""
    nonlinearity = found.nonlinearity
    if nonlinearity is None or not loop.safeguards.curve:
        return found, None
    gain_range = nonlinearity.gain_range(loop.op_limits, loop.pv_limits)
    side = nonlinearity.curve.side
    if gain_range[1] > MOST_GAIN_RATIO:
        low, high = nonlinearity.seen
        hold = Hold.CURVE_UNBOUNDED(ratio=MOST_GAIN_RATIO, signal=side.upper(), low=low, high=high)
        return found, hold
    limits = loop.op_limits if side == "op" else loop.pv_limits
    finding = describe_curve(nonlinearity, found.model, limits)
    findings = [finding, *filterfalse(Finding.NONLINEAR.matches, found.findings)]
    return replace(found, elsewhere=models_over(found, gain_range), findings=findings), None


async def with_wander(context: RunContext, found: Identification) -> Identification:
    """With what the whole run says of the load and of `most_bend`, beyond the final fit."""
    if found.nonlinearity:  # what the model leaves is then the curve's doing
        return found
    run = context.sampler.recorder.trend()
    wander = await context.compute(measure_wander, run, found.model)
    most_bend = min(context.most_bend, found.most_bend) + wander.bend
    return replace(found, most_bend=most_bend, wander=wander.size)


def curve_is_open(found: Identification, loop: LoopConfig) -> bool:
    """Whether the gain may be far higher at another duty, although no curve was found."""
    if found.nonlinearity or not loop.safeguards.curve:
        return False
    return found.most_bend > bend_that_matters(found.fitted.op, loop.op_span)


def at_other_duties(
    found: Identification, tests: Sequence[EarlierTest], loop: LoopConfig
) -> list[EarlierTest]:
    """The earlier tests that this one does not replace.

    One with the other sign was of another valve or another wiring: the block now acts this way.
    """
    here = Duty.of(found)
    return [
        test
        for test in tests
        if not here.is_near(test.duty, loop) and test.found.model.gain * found.model.gain > 0
    ]


def with_earlier_tests(found: Identification, tests: Sequence[EarlierTest]) -> Identification:
    models = [model for test in tests for model in _models_seen(test.found)]
    findings = list(found.findings)
    if not found.nonlinearity and any(_differs(found, test.found) for test in tests):
        findings.append(_describe_duties(found, tests))
    return replace(found, elsewhere=(*found.elsewhere, *models), findings=tuple(findings))


def _models_seen(found: Identification) -> list[Model]:
    """What a test measured itself, without what it took over from others."""
    models = [found.model, *found.plausible]
    if seen := found.nonlinearity:
        models += models_over(found, seen.gain_range(seen.op_seen, seen.pv_seen))
    return models


def _differs(one: Identification, other: Identification) -> bool:
    if one.model.integrating != other.model.integrating:
        return False  # a slow lag and an integrator have gains that cannot be compared
    for name in ("gain", "total_time"):
        lower, upper = sorted(sorted(map(abs, each.intervals[name])) for each in (one, other))
        if upper[0] > _CLEARLY_DIFFERENT * lower[1]:
            return True
    return False


def _describe_duties(found: Identification, tests: Sequence[EarlierTest]) -> Message:
    duties = [(Duty.of(found), found.model), *((test.duty, test.found.model) for test in tests)]
    table = [
        {
            **duty._asdict(),
            "gain": model.gain,
            "total_time": model.total_time,
            "schedule": found.model.gain / model.gain,
            "measured": True,
        }
        for duty, model in sorted(duties, key=lambda each: each[0])
    ]
    listed = "; ".join(LoopFinding.AT_DUTY(**row) for row in table)
    return LoopFinding.NONLINEAR(duties=listed, table=table)
