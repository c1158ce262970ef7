"""Whether the actuator has a top speed, so that large moves take longer than small ones."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from tuning_core.arrays import Floats
from tuning_core.identification.candidates import FIRST_ORDER
from tuning_core.identification.descent import NUDGE
from tuning_core.identification.evidence import (
    Explanation,
    evidence_for,
    has_misfit,
    rough_evidence,
)
from tuning_core.identification.regression import Fit, Regression
from tuning_core.model import Model

# The time of the largest move is scanned, in total times and in legs: its cost has many minima.
_SHORTEST, _LONGEST = 0.5, 3.0
_STROKES = 9
_FIRST_LAG = 0.4  # of a stroke
_MOST_MOVES = 60  # more steps than a test has
_MOST_LOG_CHANGE = 2.0
_HOPELESS = 1.5  # times the linear fit's cost
_SIGNIFICANT = 30.0  # chi-squared
_LEAST_MENDED = 0.6  # of the misfit that is not noise
_LEAST_STROKE = 0.5  # of the process's total time: a quicker actuator is just one more small lag
# A loop at work moves OP by about a quarter of a test's swing, and a ramp is half its time late.
_USUAL_MOVE = 1 / 4


def find_rate_limit(regression: Regression, fit: Fit) -> Explanation | None:
    record = regression.record
    plain = regression, regression.solve(fit.structure, fit.parameters)
    times, sizes = record.major_moves
    if not 2 <= len(times) <= _MOST_MOVES or not has_misfit(plain):
        return None
    largest = float(np.abs(sizes).max())
    # Legs that end before the stroke does make PV a triangle, and a linear fit then says little.
    total_time = float(np.clip(fit.model.total_time, record.period, record.duration))
    scales = (total_time, max(float(np.median(np.diff(times))), record.period))
    strokes = np.geomspace(_SHORTEST * min(scales), _LONGEST * max(scales), _STROKES).tolist()
    structures = [FIRST_ORDER, fit.structure] if fit.structure.integrating else [FIRST_ORDER]
    starts = []
    for stroke, structure in product(strokes, structures):
        limited = replace(regression, top_speed=largest / (stroke + record.period))
        delay, lag = min(fit.model.delay, stroke) / 2, _FIRST_LAG * stroke + record.period
        parameters = np.clip(structure.parameters(delay, lag, delay, 0), *structure.bounds(record))
        starts.append((limited, limited.optimise(structure, parameters, effort=2)))
    best = _optimised(*min(starts, key=_cost), effort=3)
    if _cost(best) > _HOPELESS * _cost(plain):
        return None
    best = _optimised(*best, effort=12)
    is_slow = largest / best[0].top_speed > _LEAST_STROKE * best[1].model.total_time
    if not is_slow or rough_evidence(plain[1], best[1]) < _SIGNIFICANT:
        return None
    evidence = evidence_for(best, plain)
    return best if evidence.gained > _SIGNIFICANT and evidence.mended > _LEAST_MENDED else None


def _optimised(regression: Regression, fit: Fit, effort: int) -> Explanation:
    """The speed and the dynamics together."""
    structure, record = fit.structure, regression.record
    low, high = structure.bounds(record)
    scales = structure.scales(fit.parameters, record)
    unit = float(np.std(fit.errors)) + record.resolution

    def solved(x: Floats) -> Explanation:
        factor = math.exp(min(max(x[0] - 1, -_MOST_LOG_CHANGE), _MOST_LOG_CHANGE))
        limited = replace(regression, top_speed=factor * regression.top_speed)
        parameters = np.clip(fit.parameters + (x[1:] - 1) * scales, low, high)
        return limited, limited.solve(structure, parameters)

    def errors(x: Floats) -> Floats:
        return solved(x)[1].errors / unit

    start = np.ones(1 + len(low))
    return solved(least_squares(errors, start, diff_step=[NUDGE], ftol=1e-3, max_nfev=effort).x)


def with_stroke(model: Model, regression: Regression) -> Model:
    """The process with a lag that stands in for the actuator's speed on usual moves."""
    lag = _USUAL_MOVE * float(np.ptp(regression.record.op)) / regression.top_speed / 2
    return replace(model, lags=[*model.lags, lag])


def _cost(each: Explanation) -> float:
    return each[1].cost
