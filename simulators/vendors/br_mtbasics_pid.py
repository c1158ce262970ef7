"""B&R MTBasicsPID: ideal form, seconds, with tracking as its manual mode."""

from simulators.any_block import Gains, Mode
from simulators.vendors.algorithm import ideal_law
from simulators.vendors.base import VendorBlock


class MtBasicsPid(VendorBlock):
    """Parameters read back at once, but act only on a rising edge of Update."""

    SP = "SetValue"
    MANUAL_OP = "TrackingValue"
    GAINS = ("PIDParameters.Gain", "PIDParameters.IntegrationTime", "PIDParameters.DerivativeTime")

    def _declare(self) -> None:
        self._inputs("Float", dict(zip(self.GAINS, self.gains, strict=True)))
        self._inputs(
            "Float",
            {
                "PIDParameters.FilterTime": self.gains[2] / self._spec.block.filter_n,
                "SetValue": self.sp,
                "TrackingValue": self._unloaded(self.output),
                "MinOut": self._spec.op_range[0],
                "MaxOut": self._spec.op_range[1],
            },
        )
        self._inputs(
            "Boolean",
            {
                "Enable": True,
                "Invert": self._direct,
                "EnableTracking": self._starts_manual,
                "HoldOut": False,
                "Update": False,
            },
        )
        self._outputs("Float", dict.fromkeys(("ActValue", "Out", "ControlError"), 0.0))
        states = ("Active", "Error", "UpdateDone", "TrackingActive")
        self._outputs("Boolean", dict.fromkeys(states, False))
        self._limits = self._spec.op_range
        self._take_parameters()

    def request_gains(self, gains: Gains) -> None:
        """Enter the gains and pulse Update."""
        super().request_gains(gains)
        self._pulse("Update")

    def _select(self, mode: Mode) -> None:
        self.set("EnableTracking", mode == "manual")

    def _run(self, pv: float) -> None:
        if self._rose("Update"):
            self.set("UpdateDone", self._take_parameters())
        elif not self._on("Update"):
            self.set("UpdateDone", False)
        self.sp = self._number("SetValue")
        if not self._on("Enable"):
            self.mode = "inactive"
            self._force(0.0)
        elif self._on("EnableTracking"):
            self.mode = "manual"
            self._control(pv, *self._limits, self._number("TrackingValue"))
        else:
            self.mode = "tracking" if self._on("HoldOut") else "auto"
            self._control(pv, *self._limits, None if self.automatic else self.output)
        self.set("ActValue", pv)
        self.set("ControlError", self.sp - pv)
        self.set("Out", self.output)
        self.set("Active", self._on("Enable"))
        self.set("TrackingActive", self.mode == "manual")

    def _take_parameters(self) -> bool:
        """An invalid set raises Error and leaves the old one in force."""
        gain, ti, td = gains = self._entered_gains()
        lag = self._number("PIDParameters.FilterTime")
        low, high = self._number("MinOut"), self._number("MaxOut")
        valid = gain > 0 and low < high and all(time >= 0 for time in (ti, td, lag))
        self.set("Error", not valid)
        if valid:
            self.gains, self._limits = gains, (low, high)
            self._pid.law = ideal_law(-gain if self._on("Invert") else gain, ti, td, lag)
        return valid
