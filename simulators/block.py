"""A scanned, positional PID block."""

import math

from simulators.any_block import Gains, Mode
from simulators.control_law import ControlLaw, control_law
from simulators.members import Member, Value, convert, data_type_of, float32
from simulators.spec import LoopSpec

GAIN_MEMBERS = ("Gain", "Ti", "Td")
_NO_ACTION = ControlLaw()


class PidBlock:
    """The controller of one loop. It knows its own members and the PV, and nothing of physics."""

    def __init__(self, spec: LoopSpec) -> None:
        modes, gains = spec.block.modes, spec.gains
        if spec.start.mode == "cascade" and modes.cascade is None:
            raise ValueError("the plain block has no cascade mode without block.modes.cascade")
        self._description = _describe(spec)
        self.members = {
            "SP": Member("Float"),
            "OP": Member("Float", writable=not spec.block.manual_tag),
            "Mode": Member(data_type_of(modes.auto)),
            **dict.fromkeys(GAIN_MEMBERS, Member("Float")),
        }
        if spec.block.manual_tag:
            self.members["Man"] = Member("Float")
        for name, value in self._description.items():
            self.members[name] = Member(data_type_of(value), writable=False)
        self.automatic = spec.start.mode != "manual"
        self.sp = float32(spec.start.sp)
        self.output = float32(spec.start.op)
        """What the last scan sent to the process. The OP member differs from a write to a scan."""
        self._op = self.output
        self._manual_value = float32(spec.op_range[0]) if self.automatic else self.output
        self._mode: Value = getattr(modes, spec.start.mode)
        self._gains = {
            "Gain": float32(gains.gain),
            "Ti": float32(gains.integral),
            "Td": float32(gains.derivative),
        }
        self._spec = spec
        self._period = spec.block.scan
        self._low, self._high = spec.op_range
        self._law = control_law(spec, *self._gains.values())
        self._reset = self.output  # the integral term in OP units; a bias while that term is off
        self._resuming = False
        self._last_pv = self.sp
        self._slope = 0.0
        self._pv_memory = math.exp(-self._period / lag) if (lag := spec.block.pv_filter) else 0.0
        self._op_before_scan = self.output
        self._preset(spec.members)

    @property
    def mode(self) -> Mode:
        """Any value of the Mode member but `auto` and `cascade` acts as manual."""
        if self._mode == self._spec.block.modes.cascade:
            return "cascade"
        return "auto" if self.automatic else "manual"

    @property
    def law(self) -> ControlLaw:
        """The law in force: all zeros while the gains give none."""
        return self._law or _NO_ACTION

    @property
    def gains(self) -> Gains:
        """The numbers behind the law in force."""
        return self._gains["Gain"], self._gains["Ti"], self._gains["Td"]

    def get(self, member: str) -> Value:
        """The present value of a member."""
        if member == "Man":
            return self._manual_value
        if member == "OP" and self._spec.block.late_op:
            return self._op_before_scan
        if member in self._description:
            return self._description[member]
        return {"SP": self.sp, "OP": self._op, "Mode": self._mode, **self._gains}[member]

    def set(self, member: str, value: Value) -> None:
        """Store a value of the member's type. The next scan acts on it."""
        if member == "Mode":
            self._mode = value
            modes = self._spec.block.modes
            self.automatic = value in (modes.auto, modes.cascade)
            self._resuming |= not self.automatic
        elif member == "SP":
            self.sp = float(value)
        elif member == "OP":
            self._op = self._op_before_scan = float(value)
        elif member == "Man":
            self._manual_value = float(value)
        elif member in self._description:
            self._description[member] = value
        else:
            self._gains[member] = float(value)
            self._law = control_law(self._spec, *self._gains.values())

    def scan(self, pv: float) -> None:
        """Run once, and update `output`."""
        self._op_before_scan = self._op
        if math.isnan(pv):  # a failed transmitter: only the manual output can still be moved
            self._resuming = True
            self._op = self.output = self.output if self.automatic else self._manual_output()
            return
        if self._pv_memory:
            pv += self._pv_memory * (self._last_pv - pv)
        law = self._law or _NO_ACTION
        lag = law.filter_time
        # The filter runs in manual too, so that it is settled at the transfer.
        self._slope = (lag * self._slope + pv - self._last_pv) / (lag + self._period)
        self._last_pv = pv
        if not self.automatic:
            output = self._manual_output()
            if self._spec.block.sp_tracking:
                self.sp = pv
        elif law is _NO_ACTION or not math.isfinite(self.sp):
            output, self._resuming = self.output, True
        else:
            output = self._control(law, pv)
        self._op = self.output = output

    def track(self, op: float) -> None:
        """Put the output here, and go on from it without a bump."""
        self._op = self.output = self._limited(op)
        self._resuming = True

    def request_mode(self, mode: Mode) -> None:
        """Change mode without a bump."""
        value = getattr(self._spec.block.modes, mode, None)
        if value is None:
            raise ValueError(f"the plain block cannot be put in {mode}")
        if mode == "manual" and self.automatic:
            self.request_output(self.output)
        self.set("Mode", value)

    def request_output(self, op: float) -> None:
        """Set the manual output."""
        self.set("Man" if self._spec.block.manual_tag else "OP", float32(op))

    def request_sp(self, sp: float) -> None:
        """Set the setpoint."""
        self.set("SP", float32(sp))

    def request_gains(self, gains: Gains) -> None:
        """Enter gains. They act at once."""
        for member, value in zip(GAIN_MEMBERS, gains, strict=True):
            self.set(member, float32(value))

    def download_gains(self, gains: Gains) -> None:
        """Replace the gains as a program download does."""
        self.request_gains(gains)

    def leave_manual(self) -> None:
        """What the PLC's watchdog does."""
        if self._mode == self._spec.block.modes.manual:
            self.request_mode("auto")

    def _preset(self, values: dict[str, Value]) -> None:
        for name, member in self.members.items():
            if name in values:
                try:
                    self.set(name, convert(values[name], member.data_type))
                except ValueError as error:
                    raise ValueError(f"members.{name}: {error}") from None

    def _manual_output(self) -> float:
        return self._limited(self._manual_value if self._spec.block.manual_tag else self._op)

    def _limited(self, op: float) -> float:
        if self._low <= op <= self._high:
            return op
        return self.output if math.isnan(op) else min(max(op, self._low), self._high)

    def _control(self, law: ControlLaw, pv: float) -> float:
        proportional, integral, derivative, pv_lead, _ = law
        error = self.sp - pv
        if band := self._spec.block.deadband:
            error -= min(max(error, -band), band)
        error -= pv_lead * self._slope
        prompt = proportional * error - derivative * self._slope
        if self._resuming:
            self._resuming = False
            self._reset = self._limited(self._op) - prompt
        before = self._reset
        reset = before + integral * error * self._period
        output = prompt + reset
        low, high = self._low, self._high
        if most := self._spec.block.rate_limit * self._period:
            low, high = max(low, self.output - most), min(high, self.output + most)
        # Anti-windup: the integral may carry the output up to a limit, but not beyond.
        if output > high:
            output, reset = high, min(reset, max(before, high - prompt))
        elif output < low:
            output, reset = low, max(reset, min(before, low - prompt))
        self._reset = reset
        return output


def _describe(spec: LoopSpec) -> dict[str, Value]:
    """The members that tell a client what the block's numbers mean."""
    block = spec.block
    return {
        "Form": block.form,
        "Proportional": block.proportional,
        "Basis": block.basis,
        "Integral": block.integral,
        "TimeUnit": block.time_unit,
        "Action": block.action,
        "Scan": float(block.scan),
        "PVLow": float(spec.pv_range[0]),
        "PVHigh": float(spec.pv_range[1]),
        "OPLow": float(spec.op_range[0]),
        "OPHigh": float(spec.op_range[1]),
    }
