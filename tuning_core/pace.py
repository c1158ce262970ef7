"""Gains made calmer or faster, with their damping kept."""

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.model import Model

PACES = {"calmest": 0.5, "calmer": 0.7, "proposed": 1.0, "faster": 1.15}


def paced(gains: Gains, model: Model, factor: float, algorithm: Algorithm) -> Gains:
    """Where a lag dominates, ki goes with the square of kp, or calmer would mean less damped."""
    lag_share = 1.0 if model.integrating else 1 - model.small_time / model.total_time
    kp, ki, kd = gains.scaled(factor).terms
    ki *= factor**lag_share
    if algorithm.series and ki and not Gains(kp, ki, kd).has_series_form:
        kd = kp**2 / (4 * ki)
    return Gains(kp, ki, kd)
