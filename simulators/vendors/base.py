"""What every vendor's block has: typed members, edges, and an operator's controls."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from simulators.any_block import Gains, Mode
from simulators.control_law import ControlLaw
from simulators.members import DataType, Member, Value, convert, saturate
from simulators.spec import BlockSpec, LoopSpec
from simulators.vendors.algorithm import Algorithm, limited

_FIXED_BY_THE_VENDOR = (
    "proportional",
    "basis",
    "integral",
    "time_unit",
    "modes",
    "sp_tracking",
    "manual_tag",
    "pv_filter",
    "deadband",
    "rate_limit",
    "late_op",
)


class VendorBlock(ABC):
    """A subclass declares its members and runs one scan. A spec that misfits raises ValueError."""

    SP: ClassVar[str]
    MANUAL_OP: ClassVar[str]
    GAINS: ClassVar[tuple[str, str, str]]
    MODES: ClassVar[tuple[Mode, ...]] = ("auto", "manual")
    FORMS: ClassVar[tuple[str, ...]] = ("ideal",)
    SIGNED_GAIN: ClassVar[bool] = False
    """The block has no direction switch: a negative gain makes it direct acting."""
    SECONDS_PER_UNIT: ClassVar[float] = 1.0
    BY_ADDRESS: ClassVar[tuple[str, ...]] = ()
    """The pins whose values live in other variables, which `layout: separate` shows as such."""

    def __init__(self, spec: LoopSpec) -> None:
        self._spec = spec
        self._check_spec()
        self.members: dict[str, Member] = {}
        self._values: dict[str, Value] = {}
        self._was_high: dict[str, bool] = {}
        self._pulses: dict[str, list[bool]] = {}
        self._period = spec.block.scan
        self._direct = spec.block.action == "direct"
        self._starts_manual = spec.start.mode == "manual"
        self.mode: Mode = spec.start.mode
        self.sp, self.output = spec.start.sp, spec.start.op
        self._pid = Algorithm(self.sp, self.output, self._period)
        self.gains = self._starting_gains()
        self._declare()

    @abstractmethod
    def _declare(self) -> None:
        """Add the members, set up as the plant file says."""

    @abstractmethod
    def _run(self, pv: float) -> None:
        """One scan: update `mode`, `sp`, `gains`, the law, `output` and the output members."""

    @abstractmethod
    def _select(self, mode: Mode) -> None:
        """Ask for one of `MODES` by the block's own means."""

    @property
    def automatic(self) -> bool:
        """Whether the loop is closed."""
        return self.mode in ("auto", "cascade")

    @property
    def law(self) -> ControlLaw:
        """The law in force: all zeros while the gains give none."""
        return self._pid.law if all(map(math.isfinite, self._pid.law)) else ControlLaw()

    def get(self, member: str) -> Value:
        """The present value of a member."""
        return self._values[member]

    def set(self, member: str, value: Value) -> None:
        """Store a value as the member's type holds it. The next scan acts on it."""
        self._values[member] = saturate(value, self.members[member].data_type)

    def scan(self, pv: float) -> None:
        """Run once, and update `output`."""
        self._run(pv)
        for member, levels in self._pulses.items():
            if levels:
                self.set(member, levels.pop(0))

    def request_mode(self, mode: Mode) -> None:
        """Change mode as a faceplate does, which preloads the manual output."""
        if mode not in self.MODES:
            raise ValueError(f"{self._spec.vendor} cannot be put in {mode}")
        if mode == "manual" and self.mode != "manual":
            self.request_output(self.output)
        self._select(mode)

    def request_output(self, op: float) -> None:
        """Set the manual output, in the units of `output`."""
        self.set(self.MANUAL_OP, op)

    def request_sp(self, sp: float) -> None:
        """Set the local setpoint."""
        self.set(self.SP, sp)

    def request_gains(self, gains: Gains) -> None:
        """Enter gains, and do what the block needs to load them."""
        for member, value in zip(self.GAINS, gains, strict=True):
            self.set(member, value)

    def download_gains(self, gains: Gains) -> None:
        """Replace the gains as a program download does."""
        self.request_gains(gains)

    def leave_manual(self) -> None:
        """What the PLC's watchdog does."""
        if self.mode == "manual":
            self._select("auto")

    def _check_spec(self) -> None:
        spec, usual = self._spec, BlockSpec()
        for key in _FIXED_BY_THE_VENDOR:
            if getattr(spec.block, key) != getattr(usual, key):
                raise ValueError(f"block.{key} cannot be chosen for {spec.vendor}")
        if spec.block.form not in self.FORMS:
            raise ValueError(f"{spec.vendor} has no {spec.block.form} form")
        if spec.block.action == "signed" and not self.SIGNED_GAIN:
            raise ValueError(f"{spec.vendor} has a direction switch: use reverse or direct")
        if spec.start.mode not in self.MODES:
            raise ValueError(f"{spec.vendor} has no {spec.start.mode} mode")

    def _starting_gains(self) -> Gains:
        gains = self._spec.gains
        gain = -abs(gains.gain) if self.SIGNED_GAIN and self._direct else gains.gain
        given = "integral" in gains.model_fields_set
        integral = gains.integral if given else self._integral_number(gain, gains.integral)
        return gain, integral, gains.derivative

    def _integral_number(self, gain: float, seconds: float) -> float:
        """An integral time in the block's own units."""
        return seconds / self.SECONDS_PER_UNIT

    def _inputs(self, data_type: DataType, values: dict[str, Value]) -> None:
        self._add(Member(data_type), values)

    def _outputs(self, data_type: DataType, values: dict[str, Value]) -> None:
        """Members that the block sets, or that the program has wired."""
        self._add(Member(data_type, writable=False), values)

    def _add(self, member: Member, values: dict[str, Value]) -> None:
        for name, value in values.items():
            self.members[name] = member
            self.set(name, value)
            if name in self._spec.members:
                try:
                    self._values[name] = convert(self._spec.members[name], member.data_type)
                except ValueError as error:
                    raise ValueError(f"members.{name}: {error}") from None

    def _unloaded(self, manual_value: float) -> float:
        """The start of a manual value that does not follow the output: 0 unless it is in use."""
        return manual_value if self._starts_manual else 0.0

    def _number(self, member: str) -> float:
        return float(self._values[member])

    def _on(self, member: str) -> bool:
        return bool(self._values[member])

    def _entered_gains(self) -> Gains:
        gain, integral, derivative = map(self._number, self.GAINS)
        return gain, integral, derivative

    def _rose(self, member: str) -> bool:
        """Whether a bit has risen since the last scan. Ask once in every scan."""
        was_high, self._was_high[member] = self._was_high.get(member, False), self._on(member)
        return self._on(member) and not was_high

    def _fell(self, member: str) -> bool:
        """Whether a bit has fallen since the last scan. Ask once in every scan."""
        was_high, self._was_high[member] = self._was_high.get(member, False), self._on(member)
        return was_high and not self._on(member)

    def _pulse(self, member: str) -> None:
        """Make a rising edge, also where a client has left the bit high, and lower it again."""
        stuck = self._was_high.get(member, False)
        self.set(member, not stuck)
        self._pulses[member] = [True, False] if stuck else [False]

    def _force(self, op: float, low: float = -math.inf, high: float = math.inf) -> None:
        """Send an output that does not come from the algorithm. What is no number holds it."""
        if math.isfinite(op := limited(op, low, high)):
            self.output = op
        self._pid.track(self.output)

    def _control(self, pv: float, low: float, high: float, manual: float | None) -> None:
        """The usual positional scan: `manual` if given, or else the algorithm's output."""
        usable = self._pid.observe(self.sp, pv)
        if manual is not None:
            self._force(manual, low, high)
        elif usable and low < math.inf and high > -math.inf:
            self.output = self._pid.positional(low, high)
        else:
            self._force(self.output)
