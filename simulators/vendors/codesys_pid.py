"""PID of the CODESYS Util library: ideal form, seconds, an unfiltered derivative on the error."""

from simulators.any_block import Gains, Mode
from simulators.vendors.algorithm import ideal_law
from simulators.vendors.base import VendorBlock


class CodesysPid(VendorBlock):
    """New gains read back at once, but act only after a reset or on leaving manual."""

    SP = "SET_POINT"
    MANUAL_OP = "Y_MANUAL"
    GAINS = ("KP", "TN", "TV")
    SIGNED_GAIN = True

    def _declare(self) -> None:
        self._inputs("Float", dict(zip(self.GAINS, self.gains, strict=True)))
        self._inputs(
            "Float",
            {
                "SET_POINT": self.sp,
                "Y_MANUAL": self._unloaded(self.output),
                "Y_OFFSET": 0.0,
                "Y_MIN": self._spec.op_range[0],
                "Y_MAX": self._spec.op_range[1],
            },
        )
        self._inputs("Boolean", {"MANUAL": self._starts_manual, "RESET": False})
        self._outputs("Float", {"ACTUAL": self.sp, "Y": self.output})
        self._outputs("Boolean", {"LIMITS_ACTIVE": False, "OVERFLOW": False})
        self._take_gains()

    def download_gains(self, gains: Gains) -> None:
        """A download starts the block afresh."""
        self.request_gains(gains)
        self._take_gains()

    def _select(self, mode: Mode) -> None:
        self.set("MANUAL", mode == "manual")

    def _run(self, pv: float) -> None:
        if self._on("RESET") or (self.mode == "manual" and not self._on("MANUAL")):
            self._take_gains()
        if self._on("MANUAL"):
            self.mode = "manual"
        elif self._on("RESET"):
            self.mode = "tracking"
        else:
            self.mode = "auto"
        self.sp = self._number("SET_POINT")
        low, high = self._number("Y_MIN"), self._number("Y_MAX")
        imposed = self._number("Y_MANUAL" if self.mode == "manual" else "Y_OFFSET")
        self._control(pv, low, high, None if self.automatic else imposed)
        self.set("ACTUAL", pv)
        self.set("Y", self.output)
        self.set("LIMITS_ACTIVE", not low < self.output < high)

    def _take_gains(self) -> None:
        self.gains = self._entered_gains()
        self._pid.law = ideal_law(*self.gains)
