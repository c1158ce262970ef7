"""`mo-cancellation`: the modulus optimum with the lag cancelled (Cvejn 2011)."""

import math
from dataclasses import replace
from typing import NamedTuple

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.margins import compute_margins
from tuning_core.methods.design import (
    Compensator,
    Design,
    require_controller,
    require_delay,
    require_self_regulating,
)
from tuning_core.methods.reduction import reduce_model, reduction_notes
from tuning_core.model import Model
from tuning_core.tuning import Tuning
from tuning_core.wording import DesignWarning


class Constants(NamedTuple):
    kappa: float  # L = kappa (1 + delta τ s) e^(−τs) / (τ s)
    delta: float
    ratio: float  # r_d as in Table 2, which costs 8 to 10 % of the distance to −1


CONSTANTS = {"pi": Constants(1 / 2, 0.0, 5.9), "pid": Constants(3 / 4, 1 / 3, 3.9)}


def mo_cancellation(model: Model, tuning: Tuning, algorithm: Algorithm) -> Design:
    """Table 1 for tracking, Table 2 for an input load, eq. 30 to 35 for any other load."""
    require_controller(tuning, *CONSTANTS)
    require_self_regulating(model)
    simple = reduce_model(model, 1)
    require_delay(simple.delay)
    lag, load_lag = sum(simple.lags), tuning.disturbance_lag
    at_input = load_lag is None or math.isclose(load_lag, lag)
    compensated = lag if tuning.goal == "disturbance" and at_input else 0.0
    gains = cancellation_gains(simple, tuning.controller, compensated)
    design = Design("mo-cancellation", gains, reduction_notes(model, simple))
    if tuning.goal == "tracking" or at_input or not load_lag:
        return design
    if model.lead:
        return replace(design, warnings=[DesignWarning.NO_LEAD_LAG_WITH_ZERO()])
    lead = 1 / (1 / (CONSTANTS[tuning.controller].ratio * simple.delay) + 1 / load_lag)
    both = replace(
        model, gain=model.gain * load_lag / lead, lags=[*model.lags, load_lag], lead=lead
    )
    compensator = Compensator(lead, load_lag, compute_margins(both, gains, algorithm))
    return replace(design, warnings=[DesignWarning.LEAD_LAG_IS_ADVICE()], compensator=compensator)


def cancellation_gains(model: Model, controller: str, compensated_lag: float) -> Gains:
    """Kc = κT/(Kτ), 1/Ti = 1/T + 1/(r_d τ) and Td = δτ in series, written so that T may be 0."""
    kappa, delta, ratio = CONSTANTS[controller]
    rate, td = kappa / (model.gain * model.delay), delta * model.delay
    kc, ki = rate * sum(model.lags), rate * (1 + compensated_lag / (ratio * model.delay))
    return Gains(kc + ki * td + 0.0, ki, kc * td + 0.0)
