"""Gains made calmer or faster, with their damping kept."""

import math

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


def part_way(old: Gains, new: Gains, factor: float) -> Gains:
    """The gains furthest from `old` toward `new` in which no term has changed by over `factor`.

    A term that is switched on or off has no ratio, and goes along in proportion.
    """
    pairs = list(zip(old.terms, new.terms, strict=True))
    furthest = max((abs(math.log(b / a)) for a, b in pairs if a * b > 0), default=0.0)
    if furthest <= math.log(factor):
        return new
    share = math.log(factor) / furthest
    kp, ki = (a * (b / a) ** share if a * b > 0 else b * share for a, b in pairs[:2])
    if old.kd * new.kd > 0:
        return Gains(kp, ki, old.kd * (new.kd / old.kd) ** share)
    return Gains(kp, ki, new.kd * share * min(1.0, kp / new.kp) if new.kd else 0.0)
