"""`mo-digital`: the modulus optimum for a sampled controller (Vítečková and Víteček 2003)."""

from typing import NamedTuple

from tuning_core.algorithm import Algorithm
from tuning_core.errors import DesignError
from tuning_core.gains import Gains
from tuning_core.methods.design import Design
from tuning_core.model import Model
from tuning_core.tuning import Tuning
from tuning_core.wording import DesignRefusal, DesignWarning

_SCANS_IN_A_LAG = 3  # with fewer, half a scan is a poor stand-in for the sampling
_CRITICAL_ALPHA = 0.25  # above it a pair has no real lags


class _Row(NamedTuple):
    integrating: bool
    cancelled: int  # how many lags the controller's zeros take out


_ROWS = {
    "i": _Row(False, 0),
    "p": _Row(True, 0),
    "pi": _Row(False, 1),
    "pd": _Row(True, 1),
    "pid": _Row(False, 2),
}


def mo_digital(model: Model, tuning: Tuning, algorithm: Algorithm) -> Design:
    """Table 2, for a backward-difference controller. A scan of 0 gives the analog rule."""
    row, period = _ROWS[tuning.controller], algorithm.scan
    lags = _real_lags(model)
    controller = tuning.controller.upper()
    if model.integrating and not row.integrating:
        raise DesignError(DesignRefusal.CONTROLLER_NOT_FOR_INTEGRATOR(controller=controller))
    if row.integrating and not model.integrating:
        raise DesignError(DesignRefusal.CONTROLLER_NOT_FOR_LAGS(controller=controller))
    large, small = lags[: row.cancelled], sum(lags[row.cancelled :]) + model.delay
    if len(large) < row.cancelled or not small:
        raise DesignError(
            DesignRefusal.TOO_FEW_LAGS(controller=controller, needed=row.cancelled + 1)
        )
    shortest = large[-1] if large else small
    if period >= 2 * shortest:
        raise DesignError(DesignRefusal.SCAN_TOO_SLOW(scan=period, lag=shortest))
    warnings = []
    if model.delay or len(lags) > row.cancelled + 1:
        warnings.append(DesignWarning.SMALL_LAGS_SUMMED(time=small))
    if period > shortest / _SCANS_IN_A_LAG:
        warnings.append(DesignWarning.SCAN_IS_SLOW(scan=period, lag=shortest))
    gains = _table_row(tuning.controller, [lag - period / 2 for lag in large], small, period)
    return Design("mo-digital", gains.scaled(1 / model.gain), warnings=warnings)


def _table_row(controller: str, zeros: list[float], small: float, period: float) -> Gains:
    if controller == "i":
        return Gains(ki=1 / (2 * (small - period / 2)))
    if controller == "p":
        return Gains(kp=1 / (2 * small))
    if controller == "pi":
        return Gains(zeros[0], 1).scaled(1 / (2 * small))
    rate = 1 / (2 * (small + period / 2))
    if controller == "pd":
        return Gains(kp=1, kd=zeros[0]).scaled(rate)
    return Gains(sum(zeros), 1, zeros[0] * zeros[1]).scaled(rate)


def _real_lags(model: Model) -> list[float]:
    if model.lead or any(pair.alpha > _CRITICAL_ALPHA for pair in model.pairs):
        raise DesignError(DesignRefusal.REAL_LAGS_ONLY())
    return sorted([*model.lags, *(t.real for pair in model.pairs for t in pair.lags)], reverse=True)
