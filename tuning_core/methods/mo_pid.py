"""The full modulus-optimum PID and its stability corrections (Cvejn 2016).

Each correction lowers the derivative gain and meets the two remaining conditions anew.
"""

import math
from collections.abc import Callable
from functools import partial

from tuning_core.algorithm import Algorithm
from tuning_core.errors import DesignError
from tuning_core.margins import compute_margins
from tuning_core.methods.design import Design
from tuning_core.methods.flatness import Flatness
from tuning_core.methods.search import last_that_holds
from tuning_core.model import Model
from tuning_core.tuning import Correction
from tuning_core.wording import DesignNote, DesignRefusal

_UNFILTERED = Algorithm(filter_n=0)
_NO_CORRECTION_ABOVE = 0.3  # η above both corrections' thresholds, where eq. 40 no longer holds
_MINUS_HALF = -0.50001  # Re L starts at exactly −0.5, so rounding needs room
_HALVINGS = 24  # seven digits


def full_pid(model: Model, correction: Correction, series: bool) -> Design:
    if not model.delay and model.order < 3 and model.lead >= 0:
        raise DesignError(DesignRefusal.PID_OPTIMUM_INFINITE())
    flatness, notes = Flatness(model), []
    r1 = optimal = flatness.optimal_r1()
    if correction != "none" and optimal > 0:
        r1 = _corrected(model, flatness, optimal, correction)
    if r1 < optimal:
        notes.append(DesignNote.DERIVATIVE_CORRECTED(correction=correction, share=r1 / optimal))
    if series and r1 > 0 and not flatness.gains(r1).has_series_form:
        r1 = _lower(r1, lambda lower: flatness.gains(lower).has_series_form)
        notes.append(DesignNote.DERIVATIVE_LOWERED_FOR_SERIES())
    return Design("mo", flatness.gains(r1), notes)


def enhanced_r1(eta: float) -> float:
    """Eq. 32, 33 and 40: the r1 at which |L| just stops rising, for η = T/τ and time in τ."""
    c1, c2, c3 = 1 + eta, 1 / 2 + eta + eta**2, 1 / 6 + eta / 2 + eta**2 + eta**3
    gamma = 1 / (1 / 3 + eta + eta**2)
    root = math.sqrt(eta**2 * (c2**2 - 2 * c1 * c3) + c3**2)
    return 0.5 * gamma * c3**2 * eta / (eta * (c2 - gamma * c1**2 * c3) + root)


def monotonic_r1(flatness: Flatness, optimal: float) -> float:
    """The enhanced correction for any model."""
    return _lower(optimal, flatness.magnitude_falls)


def _corrected(model: Model, flatness: Flatness, optimal: float, correction: Correction) -> float:
    if model.order > 1 or model.lead:
        if correction == "enhanced":
            return monotonic_r1(flatness, optimal)
        return _lower(optimal, partial(_stays_right_of_minus_half, model, flatness))
    eta = sum(model.lags) / model.delay
    if eta > _NO_CORRECTION_ABOVE:
        return optimal
    limit = enhanced_r1(eta) if correction == "enhanced" else eta / 2
    return min(optimal, limit * model.delay / flatness.unit)


def _stays_right_of_minus_half(model: Model, flatness: Flatness, r1: float) -> bool:
    """What eq. 24 achieves on one lag."""
    return compute_margins(model, flatness.gains(r1), _UNFILTERED).min_real >= _MINUS_HALF


def _lower(r1: float, holds: Callable[[float], bool]) -> float:
    return r1 if holds(r1) else last_that_holds(holds, 0.0, r1, steps=_HALVINGS)
