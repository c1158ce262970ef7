"""`phase-margin`: the PI with a given crossover and phase margin (Demiroğlu and Şenol 2018)."""

import math

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.errors import DesignError
from tuning_core.gains import Gains
from tuning_core.methods.design import Design, require_controller
from tuning_core.model import Model
from tuning_core.tuning import Tuning
from tuning_core.wording import DesignRefusal


def phase_margin(model: Model, tuning: Tuning, algorithm: Algorithm) -> Design:
    """Solves C(jω) P(jω) = e^(j(φ − π)). The scan's delay counts, so the margin is really met."""
    require_controller(tuning, "pi")
    if tuning.crossover is None or tuning.phase_margin is None:
        raise DesignError(DesignRefusal.NEEDS_REQUEST())
    crossover, wanted = tuning.crossover, tuning.phase_margin
    at = np.array([crossover])
    most = 180 + math.degrees(model.phase(at)[0] - algorithm.delay * crossover)
    lag = math.radians(most - wanted)  # a PI lags by 0° to 90°
    if not 0 < lag < math.pi / 2:
        margins = f"{max(0, most - 90):.1f}° to {most:.1f}°" if most > 0 else "none"
        crossovers = _feasible_crossovers(model, algorithm, wanted, crossover)
        raise DesignError(
            DesignRefusal.REQUEST_INFEASIBLE(
                phase_margin=wanted, crossover=crossover, margins=margins, crossovers=crossovers
            )
        )
    size = math.copysign(1 / abs(model.frequency_response(at)[0]), model.gain)
    return Design("phase-margin", Gains(size * math.cos(lag), size * crossover * math.sin(lag)))


def _feasible_crossovers(model: Model, algorithm: Algorithm, wanted: float, asked: float) -> str:
    frequency = np.geomspace(1e-5, 1e5, 40_000) / (model.total_time or 1 / asked)
    lag = 180 - wanted + np.degrees(model.phase(frequency) - algorithm.delay * frequency)
    feasible = frequency[(lag > 0) & (lag < 90)]
    if not len(feasible):
        return "none"
    low = 0.0 if feasible[0] == frequency[0] else feasible[0]
    high = math.inf if feasible[-1] == frequency[-1] else feasible[-1]
    return f"{low:.3g} to {high:.3g} rad/s"
