"""What `goal: averaging` goes by: how far a load takes PV, and how fast it moves OP."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.margins import compute_margins
from tuning_core.model import Model
from tuning_core.response import Simulation
from tuning_core.tuning import Tuning

# Of the OP range: twice a usual test step, and more than a feed is usually changed by at once.
USUAL_LOAD = 0.1
_PERCENT = 100.0  # the OP range, where nothing says what it is
_POINTS = 1024
_HORIZON = 10  # times the loop's pace: both peaks come within about two
_REMEMBERED = 1024  # the search, the gate and the comparison ask about the same models


class Surge(NamedTuple):
    """PV's furthest from SP, and OP's fastest movement in a second. Infinite if unstable."""

    deviation: float
    op_rate: float


def load_step(tuning: Tuning) -> float:
    return tuning.load_step or USUAL_LOAD * _PERCENT


def surge(model: Model, gains: Gains, tuning: Tuning, algorithm: Algorithm) -> Surge:
    """After the stated load step at the process input."""
    deviation, op_rate = _unit_surge(model, gains, algorithm)
    return Surge(load_step(tuning) * deviation, load_step(tuning) * op_rate)


def worst_deviation(
    models: Iterable[Model], gains: Gains, tuning: Tuning, algorithm: Algorithm
) -> float:
    return max(surge(model, gains, tuning, algorithm).deviation for model in models)


@lru_cache(maxsize=_REMEMBERED)
def _unit_surge(model: Model, gains: Gains, algorithm: Algorithm) -> Surge:
    margins = compute_margins(model, gains, algorithm)
    if not margins.stable:
        return Surge(math.inf, math.inf)
    delay = model.delay + algorithm.delay
    pace = model.total_time or 1.0
    if margins.crossover > 0:
        pace = 1 / margins.crossover
    simulation = Simulation(_HORIZON * (pace + delay) / _POINTS, _POINTS)
    process = model.transfer(simulation.s)
    feedback = algorithm.law(gains).transfer(simulation.s)
    to_pv = process / (1 + process * feedback * simulation.delay(delay))
    pv, op = simulation.step_response(np.array([to_pv, to_pv * feedback]))
    fastest = float(np.abs(np.diff(op, prepend=0.0)).max()) / simulation.step
    return Surge(float(np.abs(pv).max()), fastest)
