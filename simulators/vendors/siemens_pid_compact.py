"""Siemens PID_Compact V2: ideal form with setpoint weights, seconds, engineering units."""

import math

from simulators.any_block import Gains, Mode
from simulators.vendors.algorithm import ideal_law, limited
from simulators.vendors.base import VendorBlock

_LIVE, _BACKUP = "Retain.CtrlParams.", "CtrlParamsBackUp."
_FACTORY = {
    "Gain": 1.0,
    "Ti": 20.0,
    "Td": 0.0,
    "TdFiltRatio": 0.2,
    "PWeighting": 1.0,
    "DWeighting": 1.0,
    "Cycle": 1.0,
}
_ONLY_WHILE_INACTIVE = (*(_LIVE + name for name in _FACTORY), "Config.InvertControl")
_STATES: dict[Mode, int] = {"inactive": 0, "auto": 3, "manual": 4, "tracking": 5}
_REQUESTS: dict[float, Mode] = {0: "inactive", 3: "auto", 4: "manual"}
_INVALID_INPUT = 0x200


class PidCompact(VendorBlock):
    """Gains go live as a whole struct on LoadBackUp; the mode changes on an edge."""

    SP = "Setpoint"
    MANUAL_OP = "ManualValue"
    GAINS = (_LIVE + "Gain", _LIVE + "Ti", _LIVE + "Td")
    MODES = ("auto", "manual", "inactive")

    def _declare(self) -> None:
        spec = self._spec
        live = _FACTORY | dict(zip(("Gain", "Ti", "Td"), self.gains, strict=True))
        live["Cycle"] = self._period
        if "filter_n" in spec.block.model_fields_set:
            live["TdFiltRatio"] = 1 / spec.block.filter_n
        self._inputs("Float", {_LIVE + name: value for name, value in live.items()})
        self._inputs("Float", {_BACKUP + name: value for name, value in _FACTORY.items()})
        self._inputs(
            "Float",
            {
                "Setpoint": self.sp,
                "ManualValue": self._unloaded(self.output),
                "SubstituteOutput": 0.0,
                "Config.InputLowerLimit": spec.pv_range[0],
                "Config.InputUpperLimit": spec.pv_range[1],
                "Config.OutputLowerLimit": spec.op_range[0],
                "Config.OutputUpperLimit": spec.op_range[1],
            },
        )
        self._inputs("Int16", {"Mode": _STATES[self.mode]})
        self._inputs(
            "Boolean", dict.fromkeys(("ModeActivate", "ManualEnable", "LoadBackUp"), False)
        )
        self._inputs("Boolean", {"Config.InvertControl": self._direct})
        # The PV comes in through Input_PER, so Input stays at zero.
        self._outputs("Boolean", {"Config.InputPerOn": True, "Error": False})
        self._outputs("Float", dict.fromkeys(("Input", "ScaledInput", "CurrentSetpoint"), 0.0))
        self._outputs("Float", {"Output": self.output, "CycleTime.Value": self._period})
        self._outputs("Int16", {"State": _STATES[self.mode]})
        self._outputs("UInt32", {"ErrorBits": 0})
        self._scans_to_wait = 0
        self._activate()
        self._take_parameters()

    def request_gains(self, gains: Gains) -> None:
        """Copy the live set to the backup, change the gains there, and load it."""
        for name in _FACTORY:
            self.set(_BACKUP + name, self._in_force[_LIVE + name])
        for name, value in zip(("Gain", "Ti", "Td"), gains, strict=True):
            self.set(_BACKUP + name, value)
        self.set("LoadBackUp", True)

    def _select(self, mode: Mode) -> None:
        self.set("Mode", _STATES[mode])
        self.set("ManualEnable", False)
        self._pulse("ModeActivate")

    def _run(self, pv: float) -> None:
        self._update_parameters()
        self._update_mode(pv)
        self.sp = limited(
            self._number("Setpoint"),
            self._number("Config.InputLowerLimit"),
            self._number("Config.InputUpperLimit"),
        )
        self._update_output(pv)
        self.set("ScaledInput", pv)
        self.set("Input", 0.0 if self._on("Config.InputPerOn") else pv)
        self.set("CurrentSetpoint", self.sp)
        self.set("Output", self.output)
        self.set("State", _STATES[self.mode])
        self.set("Error", math.isnan(pv))
        if math.isnan(pv):
            self.set("ErrorBits", _INVALID_INPUT)

    def _update_parameters(self) -> None:
        if self.mode != "inactive":
            self._values.update(self._in_force)
        loading = self._on("LoadBackUp")
        if loading:
            for name in _FACTORY:
                self.set(_LIVE + name, self.get(_BACKUP + name))
            self.set("LoadBackUp", False)
        if loading or self.mode == "inactive":
            had_integral = self.gains[1] != 0
            self._take_parameters()
            if self.mode == "auto" and had_integral and self.gains[1] == 0:
                self._pid.preset(0.0)

    def _take_parameters(self) -> None:
        self._in_force = {member: self.get(member) for member in _ONLY_WHILE_INACTIVE}
        self.gains = gain, ti, td = self._entered_gains()
        gain = max(gain, 0.0) * (-1 if self._on("Config.InvertControl") else 1)
        self._pid.law = ideal_law(gain, ti, td, self._number(_LIVE + "TdFiltRatio") * td)
        self._pid.p_weight = self._number(_LIVE + "PWeighting")
        self._pid.d_weight = self._number(_LIVE + "DWeighting")
        scans = self._number(_LIVE + "Cycle") / self._period
        self._scans_per_cycle = max(round(scans), 1) if math.isfinite(scans) else 1
        self._pid.period = self._scans_per_cycle * self._period
        self._scans_to_wait = 0

    def _update_mode(self, pv: float) -> None:
        released = self._was_high.get("ManualEnable", False) and not self._on("ManualEnable")
        forced, activated = self._rose("ManualEnable"), self._rose("ModeActivate")
        if forced:
            self.mode = "manual"
        elif released or (activated and not self._on("ManualEnable")):
            self._activate()
        if self.mode in ("auto", "tracking"):
            self.mode = "tracking" if math.isnan(pv) else "auto"

    def _activate(self) -> None:
        if (mode := _REQUESTS.get(self._number("Mode"))) is None:
            self.set("Mode", _STATES[self.mode])
        else:
            self.mode = mode

    def _update_output(self, pv: float) -> None:
        low = self._number("Config.OutputLowerLimit")
        high = self._number("Config.OutputUpperLimit")
        if self._scans_to_wait == 0:
            self._control(pv, low, high, None if self.mode == "auto" else self.output)
        self._scans_to_wait = (self._scans_to_wait - 1) % self._scans_per_cycle
        if self.mode == "inactive":
            self._force(0.0)
        elif self.mode != "auto":
            source = "ManualValue" if self.mode == "manual" else "SubstituteOutput"
            self._force(self._number(source), low, high)
