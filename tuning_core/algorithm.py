"""How a block runs its gains."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from tuning_core.arrays import Complexes
from tuning_core.gains import Gains
from tuning_core.model import Model


class ControlLaw(NamedTuple):
    """`(c2 s² + c1 s + c0) / (s (filter_time s + 1))`: a PID with its derivative filter.

    `pv_filter` is a further lag ahead of it.
    """

    c2: float
    c1: float
    c0: float
    filter_time: float
    pv_filter: float = 0.0

    def transfer(self, s: Complexes) -> Complexes:
        response: Complexes = self.c2 * s + self.c1 + self.c0 / s
        for lag in (self.filter_time, self.pv_filter):
            if lag:
                response = response / (lag * s + 1)
        return response


@dataclass(frozen=True)
class Algorithm:
    """The parts of a block that change what its gains do.

    scan: the block's period in seconds; 0 is continuous. Holding OP for a scan acts as half a
        scan of dead time.
    filter_n: the derivative's filter is a lag of Td / filter_n; 0 is no filter.
    series: the block multiplies a PI and a PD part, so it can only hold gains with Ti ≥ 4 Td,
        and its filter acts on the whole PD part.
    filter_time: a filter lag in seconds that does not depend on Td. It replaces `filter_n`.
    setpoint_weight, derivative_weight: how much of SP the proportional and the derivative term
        see. They shape the setpoint response, and not the margins.
    pv_filter: a lag in seconds through which the block sees PV, and not SP.
    """

    scan: float = 0.0
    filter_n: float = 10.0
    series: bool = False
    filter_time: float | None = None
    setpoint_weight: float = 1.0
    derivative_weight: float = 0.0
    pv_filter: float = 0.0

    def __post_init__(self) -> None:
        if not 0 <= self.scan < math.inf:
            raise ValueError(f"the scan must be finite and not negative, not {self.scan:g}")
        if not self.filter_n >= 0:
            raise ValueError(f"filter_n must not be negative, not {self.filter_n:g}")
        if not 0 <= self.pv_filter < math.inf:
            raise ValueError(f"pv_filter must be finite and not negative, not {self.pv_filter:g}")

    @property
    def delay(self) -> float:
        return self.scan / 2

    def with_filter(self, model: Model) -> Model:
        """The process as the PID terms see it, for a formula that knows of no PV filter."""
        if not self.pv_filter:
            return model
        return replace(model, lags=(*model.lags, self.pv_filter))

    def law(self, gains: Gains) -> ControlLaw:
        """What the block does with the PV."""
        kp, ki, kd = gains.terms
        in_series = self.series and gains.has_series_form
        if kd and self.filter_time is not None:
            lag = self.filter_time
        elif kp and kd and self.filter_n:
            lag = abs(gains.series().td if in_series else kd / kp) / self.filter_n
        else:
            lag = 0.0
        if in_series:
            return ControlLaw(kd, kp, ki, lag, self.pv_filter)
        return ControlLaw(kd + kp * lag, kp + ki * lag, ki, lag, self.pv_filter)

    def setpoint_law(self, gains: Gains) -> ControlLaw:
        """What the block does with the SP."""
        whole = self.law(gains)
        lag, share = whole.filter_time, self.derivative_weight
        kc = gains.series().kc if self.series and gains.has_series_form else gains.kp
        # The law less what the weights leave out: a part of P, and a part of all that D adds.
        derivative = (whole.c2 - kc * lag, whole.c1 - kc - gains.ki * lag)
        kp = self.setpoint_weight * kc
        c2, c1 = kp * lag + share * derivative[0], kp + gains.ki * lag + share * derivative[1]
        return ControlLaw(c2, c1, gains.ki, lag)
