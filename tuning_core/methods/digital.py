"""`mo-digital`: the modulus optimum for a sampled controller (Vítečková and Víteček 2003)."""

from typing import NamedTuple

from tuning_core.algorithm import Algorithm
from tuning_core.errors import DesignError
from tuning_core.gains import Gains
from tuning_core.methods.design import Design
from tuning_core.model import Model
from tuning_core.tuning import Tuning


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
    if row.integrating != model.integrating:
        kind = "an integrating process P or PD" if model.integrating else "lags I, PI or PID"
        raise DesignError(f"this method gives {kind}, not {tuning.controller.upper()}")
    large, small = lags[: row.cancelled], sum(lags[row.cancelled :]) + model.delay
    if len(large) < row.cancelled or not small:
        raise DesignError(
            f"{tuning.controller.upper()} by this method needs {row.cancelled + 1} lags, of which "
            "the smallest may be a dead time"
        )
    shortest = large[-1] if large else small
    if period >= 2 * shortest:
        raise DesignError(f"the scan of {period:g} s must be under twice the lag of {shortest:g} s")
    warnings = []
    if model.delay or len(lags) > row.cancelled + 1:
        warnings.append(
            f"The paper has no dead time and one small lag, so these are summed to {small:.4g} s."
        )
    if period > shortest / 3:
        warnings.append(f"The scan of {period:g} s is over a third of the lag of {shortest:g} s.")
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
    if model.lead or any(pair.alpha > 0.25 for pair in model.pairs):
        raise DesignError("this method takes real lags only, without a zero or a damped pair")
    return sorted([*model.lags, *(t.real for pair in model.pairs for t in pair.lags)], reverse=True)
