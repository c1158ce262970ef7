"""What a test cost the plant."""

import math
from contextlib import suppress

from gateway.commissioning.context import RunContext
from gateway.commissioning.result import FixedStep, Upset
from tuning_core import DesignError
from tuning_core.deviation import (
    FIXED_LEG,
    fixed_output_step,
    fixed_setpoint_step,
    measured_deviation,
)
from tuning_core.wording import FitWarning

_LEVEL_SAMPLES = 30  # as many as the shortest look before a test has
_GAIN_LEFT_OPEN = (
    FitWarning.UNSETTLED_AS_INTEGRATING,
    FitWarning.UNSETTLED_EXTRAPOLATED,
    FitWarning.GAIN_POORLY_KNOWN,
)


def count_upset(context: RunContext) -> Upset | None:
    """Once the run is over. None unless it has tested the loop."""
    sampler, until = context.sampler, context.return_watched
    if until is None:
        return None
    began, readings = sampler.recorder.first_written_at, sampler.recorder.readings()
    during = (readings.time > began) & (readings.time <= until)
    look = max(_LEVEL_SAMPLES, round(context.cycle_period / sampler.period))
    before = readings.pv[readings.time <= began][-look:]
    if not (during.any() and len(before)):
        return None
    time = readings.time[during]
    later, later_peak = readings.time > until, None
    if sampler.recorder.written_at > until and later.any():
        later_peak = measured_deviation(readings.time[later], readings.pv[later], before).peak
    return Upset(
        sampler.recorder.time_in_manual(began, sampler.time),
        float(time[-1]) - began,
        *measured_deviation(time, readings.pv[during], before),
        is_complete=math.isfinite(until),
        fixed_step=_fixed_step(context),
        later_peak=later_peak,
    )


def _fixed_step(context: RunContext) -> FixedStep | None:
    found, old, test = context.result.identification, context.result.before, context.test
    if not (found and old):
        return None
    model, convention = found.model, context.block.convention
    leg = FIXED_LEG * max(model.total_time, test.sample_period)
    if test.uses_manual:
        deviation = fixed_output_step(model, test.step, leg)
        if deviation is None:
            return None
        is_open = any(kind.matches(each) for kind in _GAIN_LEFT_OPEN for each in found.warnings)
        return FixedStep(2 * leg, 2 * leg, *deviation, "OP", test.step, is_open)
    with suppress(DesignError):
        gains = convention.to_gains(old)
        deviation = fixed_setpoint_step(model, gains, convention.algorithm, test.step, leg)
        # The block takes PV to SP whatever the process's gain is.
        return FixedStep(0.0, 2 * leg, *deviation, "SP", test.step, is_extrapolated=False)
    return None
