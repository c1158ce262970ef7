"""What Logix's two PID instructions share: percent of span, and two forms of gains."""

import math
from typing import ClassVar

from simulators.control_law import ControlLaw
from simulators.vendors.algorithm import ideal_law
from simulators.vendors.base import VendorBlock

_SMOOTHING_N = 16


class LogixBlock(VendorBlock):
    """Dependent gains are in minutes. The unit of independent ones differs by instruction."""

    FORMS = ("ideal", "parallel")
    INDEPENDENT_SECONDS: ClassVar[float]
    PV_SPAN: ClassVar[tuple[str, str]]
    OP_SPAN: ClassVar[tuple[str, str]]

    def _declare_spans(self) -> None:
        self._inputs("Float", dict(zip(self.PV_SPAN, self._spec.pv_range, strict=True)))
        self._inputs("Float", dict(zip(self.OP_SPAN, self._spec.op_range, strict=True)))

    def request_output(self, op: float) -> None:
        """The manual value is in percent."""
        self.set(self.MANUAL_OP, self._percent(op))

    def _integral_number(self, gain: float, seconds: float) -> float:
        if self._spec.block.form == "ideal":
            return seconds / 60
        return gain / seconds * self.INDEPENDENT_SECONDS

    def _take_gains(self, *, dependent: bool, direct: bool, smoothing: bool) -> ControlLaw:
        p, i, d = (max(value, 0.0) for value in self._entered_gains())
        self.gains = (p, i, d)
        pv_span = self._span(self.PV_SPAN)
        scale = self._span(self.OP_SPAN) / pv_span if pv_span > 0 else math.nan
        scale *= -1 if direct else 1
        if dependent:
            law = ideal_law(scale * p, 60 * i, 60 * d)
        else:
            unit = self.INDEPENDENT_SECONDS
            law = ControlLaw(scale * p, scale * i / unit, scale * d * unit)
        if smoothing and law.proportional:
            return law._replace(filter_time=law.derivative / law.proportional / _SMOOTHING_N)
        return law

    def _span(self, members: tuple[str, str]) -> float:
        return self._number(members[1]) - self._number(members[0])

    def _percent(self, op: float) -> float:
        return 100 * (op - self._number(self.OP_SPAN[0])) / (self._span(self.OP_SPAN) or math.nan)

    def _in_op_units(self, percent_member: str) -> float:
        share = self._number(percent_member) / 100
        return self._number(self.OP_SPAN[0]) + share * self._span(self.OP_SPAN)
