"""What the three numbers in a PID block mean, under each of its conventions."""

import math
from typing import NamedTuple

from simulators.quantities import SECONDS_PER
from simulators.spec import LoopSpec


class ControlLaw(NamedTuple):
    """Signed coefficients in engineering units and seconds.

    With `slope` the PV's rate of change through a lag of `filter_time`:

        error = SP - (PV + pv_lead * slope)
        OP = proportional * error + ∫ integral * error dt - derivative * slope

    A series block has its derivative in `pv_lead`, ahead of the PI part. The others have it
    in `derivative`, beside the PI part.
    """

    proportional: float = 0.0
    integral: float = 0.0
    derivative: float = 0.0
    pv_lead: float = 0.0
    filter_time: float = 0.0


def control_law(
    spec: LoopSpec, gain: float, integral: float, derivative: float
) -> ControlLaw | None:
    """The law for the Gain, Ti and Td tags, or None if they give none (NaN, a band of zero)."""
    block = spec.block
    if block.proportional == "band":
        gain = 100 / gain if gain else math.inf
    unit = SECONDS_PER[block.time_unit]
    if block.integral == "time":
        integral = 1 / integral if integral else 0.0
    rate, derivative = integral / unit, derivative * unit
    scale = _scale(spec)

    if block.form == "parallel":
        # As Kp goes to zero, the filter grows without bound and lets nothing through.
        kd, lag = (derivative, abs(derivative / gain) / block.filter_n) if gain else (0.0, 0.0)
        law = ControlLaw(scale * gain, scale * rate, derivative=scale * kd, filter_time=lag)
    else:
        kc, lag = scale * gain, abs(derivative) / block.filter_n
        if block.form == "series":
            # (1 + Td s) / (1 + lag s) = 1 + (Td - lag) s / (1 + lag s)
            law = ControlLaw(kc, kc * rate, pv_lead=derivative - lag, filter_time=lag)
        else:
            law = ControlLaw(kc, kc * rate, derivative=kc * derivative, filter_time=lag)
    return law if all(map(math.isfinite, law)) else None


def _scale(spec: LoopSpec) -> float:
    """OP units for each PV unit of SP - PV, at a gain of one."""
    sign = -1.0 if spec.block.action == "direct" else 1.0
    if spec.block.basis == "engineering":
        return sign
    return sign * (spec.op_range[1] - spec.op_range[0]) / (spec.pv_range[1] - spec.pv_range[0])
