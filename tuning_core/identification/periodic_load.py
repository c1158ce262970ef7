"""A cycle that moves PV whatever OP does."""

from dataclasses import replace

import numpy as np

from tuning_core.cycle import Cycle
from tuning_core.diagnose.steady_cycle import strongest_sine
from tuning_core.identification.evidence import Explanation, evidence_for
from tuning_core.identification.noise import Noise
from tuning_core.identification.regression import Fit, Regression

_SCAN = np.linspace(-1, 1, 9)
_REACHES = (0.5, 0.12, 0.03)  # in cycles that the record holds more or fewer
_MOST_SHIFT = 0.15  # of the frequency, for a record of few cycles
_EFFORT = 6
_SIGNIFICANT = 30.0  # chi-squared
_LEAST_MENDED = 0.6  # of the misfit that is not noise
_LEAST_SIZE = 0.02  # of PV's range: a smaller cycle matters neither to the fit nor to the gains
_BESIDE_THE_TEST = 0.5  # of OP's own effect at that period: less may be an error in the model


def with_best_period(regression: Regression, fit: Fit, period: float) -> Explanation:
    duration = regression.record.duration
    for reach in _REACHES:
        shifts = reach * min(period / duration, 2 * _MOST_SHIFT) * _SCAN
        options = [replace(regression, cycle_period=period / (1 + x)) for x in shifts.tolist()]
        regression = min(options, key=lambda each: each.solve(fit.structure, fit.parameters).cost)
        period = regression.cycle_period
        fit = regression.optimise(fit.structure, fit.parameters, _EFFORT)
    return regression, fit


def period_in_misfit(regression: Regression, fit: Fit) -> float:
    """That of a sine which makes up most of the fit's errors, and which OP cannot have caused."""
    record = regression.record
    sine = strongest_sine(record.time, record.pv - fit.pv)
    if sine is None or sine.amplitude < _LEAST_SIZE * np.ptp(record.pv):
        return 0.0
    response = fit.pv - fit.pv.mean()
    own = 2 * abs(np.mean(response * np.exp(2j * np.pi * record.time / sine.period)))
    return sine.period if sine.amplitude > _BESIDE_THE_TEST * own else 0.0


def supported_cycle(regression: Regression, fit: Fit) -> Cycle | None:
    """The regression's cycle, if it stands. One that a loop makes itself ends in manual."""
    if not regression.cycle_period:
        return None
    with_it = replace(regression, noise=Noise.white())
    without = replace(with_it, cycle_period=0.0)
    richer, simpler = (
        (each, each.optimise(fit.structure, fit.parameters, _EFFORT)) for each in (with_it, without)
    )
    amplitude = float(np.hypot(*richer[1].weights[-2:]))
    evidence = evidence_for(richer, simpler)
    if evidence.gained < _SIGNIFICANT or evidence.mended < _LEAST_MENDED:
        return None
    if amplitude < _LEAST_SIZE * np.ptp(regression.record.pv):
        return None
    return Cycle(regression.cycle_period, amplitude)
