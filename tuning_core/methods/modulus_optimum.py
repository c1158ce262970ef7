"""`mo`: the modulus optimum on the whole model, with nothing cancelled."""

from dataclasses import replace

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.margins import compute_margins
from tuning_core.messages import Message
from tuning_core.methods.cancellation import CONSTANTS
from tuning_core.methods.design import Design, require_controller, require_self_regulating
from tuning_core.methods.mo_pi import pi_from_coefficients, pi_from_factors
from tuning_core.methods.mo_pid import full_pid
from tuning_core.methods.search import last_that_holds
from tuning_core.model import Model
from tuning_core.tuning import Tuning
from tuning_core.wording import DesignNote, DesignWarning

_MARGIN_KEPT = 0.895  # of the distance to −1: what Table 2 of Cvejn (2011) keeps at worst
_GUARANTEED_MS = 2.0  # the modulus optimum keeps Re L at −0.5 or more
_GUARANTEED_ALPHA = 0.5  # the papers prove that only for pairs damped at least this well


def modulus_optimum(model: Model, tuning: Tuning, algorithm: Algorithm) -> Design:
    design = tracking_design(model, tuning, algorithm)
    design = replace(design, warnings=_voided_guarantees(model))
    if tuning.goal == "tracking":
        return design
    uncompensated = compute_margins(model, design.gains, algorithm)
    if not uncompensated.stable or uncompensated.ms >= _GUARANTEED_MS:
        return replace(design, notes=[*design.notes, DesignNote.NO_MARGIN_FOR_COMPENSATION()])

    def gains_at(share: float) -> Gains:
        return compensate(design.gains, model, tuning, share, algorithm)

    def keeps_margin(share: float) -> bool:
        ms = compute_margins(model, gains_at(share), algorithm).ms
        return ms <= min(uncompensated.ms / _MARGIN_KEPT, _GUARANTEED_MS)

    share = 1.0 if keeps_margin(1.0) else last_that_holds(keeps_margin, 0.0, 1.0, steps=5)
    gains = gains_at(share)
    note = DesignNote.LOAD_COMPENSATED(factor=gains.ki / design.gains.ki, ms=uncompensated.ms)
    return replace(design, gains=gains, notes=[*design.notes, note])


def tracking_design(model: Model, tuning: Tuning, algorithm: Algorithm) -> Design:
    """The papers' numbers."""
    require_controller(tuning, "pi", "pid")
    require_self_regulating(model)
    if tuning.controller == "pid":
        return full_pid(model, tuning.correction, algorithm.series)
    return Design("mo", pi_from_coefficients(model) if model.lead else pi_from_factors(model))


def compensate(
    gains: Gains, model: Model, tuning: Tuning, share: float, algorithm: Algorithm
) -> Gains:
    """Move the PID's slow zero as eq. 35 of Cvejn (2011) does, by `share` of the way.

    The zero all but cancels the slowest lag, which therefore stays in the load response. The
    paper's dead time is here the one that the integral gain implies, τ = κ/(K ki).
    """
    if gains.kp * gains.ki <= 0:
        return gains
    kappa, _, ratio = CONSTANTS[tuning.controller]
    shift = share * model.gain * gains.ki / (kappa * ratio)
    ti = (gains.series() if gains.has_series_form else gains.ideal()).ti
    load_lag = tuning.disturbance_lag
    if load_lag is None:
        load_lag = max([*model.lags, *(pair.time for pair in model.pairs)], default=0.0)
    lag = min(ti, load_lag)
    kp, ki = gains.kp + gains.kd * shift * lag / ti, gains.ki * (1 + shift * lag)
    moved = Gains(kp, ki, gains.kd)
    fits = moved.has_series_form or not algorithm.series
    return moved if fits else Gains(kp, ki, kp**2 / (4 * ki))


def _voided_guarantees(model: Model) -> list[Message]:
    warnings = [
        DesignWarning.NO_GUARANTEE_WITH_PAIR(alpha=pair.alpha, limit=_GUARANTEED_ALPHA)
        for pair in model.pairs
        if pair.alpha > _GUARANTEED_ALPHA
    ]
    if model.lead:
        warnings.append(DesignWarning.NO_GUARANTEE_WITH_ZERO())
    return warnings
