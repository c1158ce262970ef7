"""First order plus dead time, by least squares on the free-run error."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from tuning_core.arrays import Floats
from tuning_core.errors import IdentificationError
from tuning_core.identify.free_run import HeldInput
from tuning_core.model import Model
from tuning_core.trend import Trend

MIN_EXPLAINED = 0.7


@dataclass(frozen=True)
class Identification:
    model: Model
    error: float
    explained: float


def identify(trend: Trend) -> Identification:
    known = np.isfinite(trend.pv)
    time, pv = trend.time[known], trend.pv[known]
    held = HeldInput(trend.time, trend.op - trend.op[0], time)
    period, duration = float(np.median(np.diff(time))), float(time[-1] - time[0])

    def solve(lag: float, delay: float) -> tuple[float, Floats]:
        columns = np.column_stack([held.respond([lag], delay, False)[0], np.ones(len(pv))])
        weights = np.linalg.lstsq(columns, pv)[0]
        return float(weights[0]), pv - columns @ weights

    scales = np.geomspace(period, duration, 10)
    starts = [(lag, delay) for lag in scales for delay in scales[:-1]]
    start = min(starts, key=lambda guess: float(np.sum(solve(*guess)[1] ** 2)))
    bounds = ([period / 10, 0], [100 * duration, duration])

    def errors(guess: Floats) -> Floats:
        return solve(*guess)[1]

    lag, delay = least_squares(errors, start, bounds=bounds, x_scale=start).x
    gain, residual = solve(lag, delay)
    explained = 1 - float(residual.var() / pv.var()) if np.ptp(pv) else 0.0
    if explained < MIN_EXPLAINED:
        raise IdentificationError("the PV did not respond to OP")
    return Identification(Model(gain, [lag], delay=delay), float(residual.std()), explained)
