"""OSCAT CTRL_PID: ideal form, seconds, an unfiltered derivative on the error."""

from simulators.any_block import Mode
from simulators.vendors.algorithm import ideal_law, limited
from simulators.vendors.base import VendorBlock


class OscatCtrlPid(VendorBlock):
    """OFS is added to M_I too. The PID runs on in manual, so the return to automatic bumps."""

    SP = "SET"
    MANUAL_OP = "M_I"
    GAINS = ("KP", "TN", "TV")
    SIGNED_GAIN = True

    def _declare(self) -> None:
        low, high = self._spec.op_range
        self._inputs("Float", dict(zip(self.GAINS, self.gains, strict=True)))
        self._inputs("Float", {"SET": self.sp, "SUP": 0.0, "OFS": 0.0, "LL": low, "LH": high})
        without_offset = self.output - self._number("OFS")
        self._inputs("Float", {"M_I": self._unloaded(without_offset)})
        self._inputs("Boolean", {"MAN": self._starts_manual, "RST": False})
        self._outputs("Float", dict.fromkeys(("ACT", "Y", "DIFF"), 0.0))
        self._outputs("Boolean", {"LIM": False})
        self._pid.preset(without_offset)

    def request_output(self, op: float) -> None:
        """Set M_I so that Y becomes `op`."""
        self.set("M_I", op - self._number("OFS"))

    def _select(self, mode: Mode) -> None:
        self.set("MAN", mode == "manual")

    def _run(self, pv: float) -> None:
        self.mode = "manual" if self._on("MAN") else "auto"
        self.sp = self._number("SET")
        self.gains = self._entered_gains()
        self._pid.law = ideal_law(*self.gains)
        low, high, offset = self._number("LL"), self._number("LH"), self._number("OFS")
        seen_pv = self.sp if abs(self.sp - pv) <= self._number("SUP") else pv
        if self._on("RST"):
            self._pid.preset(0.0)
        demand = self.output - offset
        if self._pid.observe(self.sp, seen_pv):
            demand = self._pid.positional(low - offset, high - offset)
        if self.mode == "manual":
            demand = self._number("M_I")
        if low <= (output := limited(demand + offset, low, high)) <= high:
            self.output = output
        self.set("ACT", pv)
        self.set("DIFF", self.sp - seen_pv)
        self.set("Y", self.output)
        self.set("LIM", not low < self.output < high)
