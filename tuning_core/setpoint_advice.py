"""What would cure the overshoot that gains for loads have after a setpoint step.

Both cures act on SP alone, so they change neither the margins nor the answer to a load.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.gains import Gains
from tuning_core.margins import compute_margins
from tuning_core.messages import Message
from tuning_core.model import Model
from tuning_core.response import Response, Simulation, measure, predict
from tuning_core.tuning import Tuning
from tuning_core.wording import SetpointNote

_NOTABLE = 0.1  # of the step: twice what gains for tracking have
_ACCEPTABLE = 0.05  # which is what they have
_WORTHWHILE = 0.5  # of the overshoot: a cure that leaves more is not advised
_WEIGHTS = [twentieths / 20 for twentieths in range(19, -1, -1)]
_FILTERS = np.geomspace(0.01, 1, 33).tolist()  # of the settling time, 15 % apart
_HORIZON = 6  # settling times: enough for the slowest of those filters
_POINTS = 4096


class Cure(NamedTuple):
    """`value` is the weight, or the filter's lag in seconds."""

    value: float
    overshoot: float
    settling_time: float


@dataclass(frozen=True)
class SetpointAdvice:
    """The response as the block is set now, and with either cure. One of them may not help."""

    overshoot: float
    settling_time: float
    weight: Cure | None
    filter: Cure | None

    def describe(self) -> Message:
        cures = []
        if self.weight:
            cures.append(SetpointNote.WEIGHT(**self.weight._asdict()))
        if self.filter:
            cures.append(SetpointNote.FILTER(**self.filter._asdict()))
        return SetpointNote.OVERSHOOTS(
            overshoot=self.overshoot, settling_time=self.settling_time, cures=", or ".join(cures)
        )


def advise_on_setpoint(
    model: Model, gains: Gains, tuning: Tuning, algorithm: Algorithm
) -> SetpointAdvice | None:
    """None if there is little to cure, or if the loop is not meant to follow its SP closely."""
    if tuning.goal == "averaging" or not gains.ki:
        return None
    if not compute_margins(model, gains, algorithm).stable:
        return None
    present = predict(model, gains, algorithm).setpoint
    if present.overshoot < _NOTABLE:
        return None
    simulation = Simulation(_HORIZON * present.settling_time / _POINTS, _POINTS)
    s = simulation.s
    process = model.transfer(s) * simulation.delay(model.delay + algorithm.delay)
    op_to_pv = process / (1 + process * algorithm.law(gains).transfer(s))

    def pv_after_step(weight: float, lag: float = 0.0) -> Floats:
        law = replace(algorithm, setpoint_weight=weight).setpoint_law(gains)
        return simulation.step_response(op_to_pv * law.transfer(s) / (lag * s + 1))

    def measured(pv: Floats) -> Response:
        return measure(simulation.time, np.array([pv, np.zeros_like(pv)]), 1.0, reaches_sp=True)

    without, whole = pv_after_step(0.0), pv_after_step(1.0)  # PV is linear in the weight
    weights = [weight for weight in _WEIGHTS if weight < algorithm.setpoint_weight]
    lags = [_rounded(share * present.settling_time, 2) for share in _FILTERS]
    weight = _mildest(weights, lambda x: measured(without + x * (whole - without)), present)
    lag = _mildest(lags, lambda x: measured(pv_after_step(algorithm.setpoint_weight, x)), present)
    if not (weight or lag):
        return None
    return SetpointAdvice(present.overshoot, _rounded(present.settling_time, 3), weight, lag)


def _mildest(
    values: Iterable[float], response_with: Callable[[float], Response], present: Response
) -> Cure | None:
    """The first value that is enough, or else the last if it helps."""
    cure = None
    for value in values:
        response = response_with(value)
        cure = Cure(value, response.overshoot, _rounded(response.settling_time, 3))
        if cure.overshoot <= _ACCEPTABLE:
            return cure
    return cure if cure and cure.overshoot <= _WORTHWHILE * present.overshoot else None


def _rounded(seconds: float, digits: int) -> float:
    """As a person would type it."""
    return float(f"{seconds:.{digits}g}")
