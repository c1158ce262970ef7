"""One control loop: process, sensor and block, scanned together."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from simulators.actuator import Actuator
from simulators.any_block import AnyBlock, Gains, Mode
from simulators.clock import Clock
from simulators.control_law import ControlLaw
from simulators.faults import Faults
from simulators.loads import moving_load
from simulators.loop_members import build_block, members_of
from simulators.members import Value, convert, saturate
from simulators.process import Process
from simulators.sensor import Sensor
from simulators.spec import LoopSpec
from simulators.watchdog import Watchdog

_SCAN_TOLERANCE = 1e-6  # of a scan: a time that is on the grid but for rounding counts as on it
_COUNTER_WRAP = 2**15


class Loop:
    """A loop seen from the plant's side. Each access first runs the scans that are due."""

    def __init__(self, spec: LoopSpec, clock: Clock, random: np.random.Generator) -> None:
        self.spec = spec
        self._clock = clock
        self._period = period = spec.block.scan
        self._block = block = build_block(spec)
        self._actuator = Actuator(spec, block.output)
        self._rest_input = rest_input = self._actuator.follow(block.output)
        self._process = Process(spec.process, period, rest_input, rest_pv=block.sp)
        # A stream of its own, so that a load does not change the sensor's noise.
        self._moving_load = moving_load(spec.process, period, random.spawn(1)[0])
        self._sensor = Sensor(spec.process, period, random)
        self.members = members_of(spec, block)

        self._faults = Faults()
        self._overwrites: dict[str, Value] = {}
        self._watchdog = Watchdog(spec.watchdog, period)
        self._stopped = False
        self._program_scans = 0
        self._permissive = True
        self._load_member = 0.0
        self._scheduled_load = 0.0
        self._coming_loads = deque(
            sorted(
                (math.ceil(load.at / period - _SCAN_TOLERANCE), load.size)
                for load in spec.process.loads
            )
        )
        self._scans = 0
        self._manual_scans = 0
        self._error_sum = 0.0
        self._true_pv = self._lowest_pv = self._highest_pv = block.sp
        self._scan()
        self._starting_gains = block.gains

    def get(self, member: str) -> Value:
        """The value of a member, as its tag shows it."""
        self.catch_up()
        if member == "PV":
            return saturate(self._pv, "Float")
        if member == "Position":
            return saturate(self._actuator.position, "Float")
        if member == "Load":
            return self._load_member
        if member == "Permissive":
            return self._permissive
        if member == "Running":
            return self._program_scans % _COUNTER_WRAP
        if member == "Heartbeat":
            return self._watchdog.heartbeat
        return convert(self._block.get(member), self.members[member].data_type)

    def set(self, member: str, value: Value) -> None:
        """Change a member as an operator would: `read_only` does not apply, nothing is logged."""
        if member in ("PV", "Position"):
            raise ValueError(f"the {member} is measured, and cannot be set")
        if member == "Running":
            raise ValueError("the scan counter cannot be set")
        stored = convert(value, self.members[member].data_type)
        self.catch_up()
        self._overwrites.pop(member, None)
        self._store(member, stored)

    def write(self, member: str, value: Value) -> None:
        """Change a member as a client would: the next scan may clamp it, or put it back."""
        self.catch_up()
        before = self._overwrites.get(member, self.get(member))
        self.set(member, value)
        if (kept := self._faults.kept_of(member, before, value)) is not value:
            self._overwrites[member] = kept

    def set_stopped(self, stopped: bool) -> None:
        """In STOP the program is frozen and the output holds, while the process goes on."""
        self.catch_up()
        self._stopped = stopped

    def reset_gains(self) -> None:
        """Back to the gains of the plant file, as after a download."""
        with self._operating() as block:
            block.download_gains(self._starting_gains)

    def set_mode(self, mode: Mode) -> None:
        """An operator changes mode, by the block's own means and without a bump to manual."""
        with self._operating() as block:
            block.request_mode(mode)

    def set_op(self, op: float) -> None:
        """An operator enters the manual output, in the units of `output`."""
        with self._operating() as block:
            block.request_output(op)

    def set_sp(self, sp: float) -> None:
        """An operator enters the local setpoint."""
        with self._operating() as block:
            block.request_sp(sp)

    def set_gains(self, gain: float, integral: float, derivative: float = 0.0) -> None:
        """An operator enters gains in the block's own units, and triggers their load."""
        with self._operating() as block:
            block.request_gains((gain, integral, derivative))

    @contextmanager
    def _operating(self) -> Iterator[AnyBlock]:
        """What an operator changes is no longer a client's write for the program to undo."""
        self.catch_up()
        pending = {member: self.get(member) for member in self._overwrites}
        yield self._block
        for member, value in pending.items():
            if self.get(member) != value:
                del self._overwrites[member]

    @property
    def stopped(self) -> bool:
        """Whether the PLC is in STOP."""
        return self._stopped

    @property
    def faults(self) -> Faults:
        """A change to these counts from now on. Ask afresh each time."""
        self.catch_up()
        return self._faults

    @property
    def watchdog_trips(self) -> int:
        """How often the heartbeat has stopped while it was armed."""
        self.catch_up()
        return self._watchdog.trips

    @property
    def output(self) -> float:
        """What the last scan sent to the process, whatever has since been written to OP."""
        self.catch_up()
        return self._block.output

    @property
    def automatic(self) -> bool:
        """Whether the loop is closed: in automatic or in cascade."""
        self.catch_up()
        return self._block.automatic

    @property
    def mode(self) -> Mode:
        """The mode in force, whatever has been asked for."""
        self.catch_up()
        return self._block.mode

    @property
    def sp(self) -> float:
        """The setpoint that the block works to."""
        self.catch_up()
        return self._block.sp

    @property
    def law(self) -> ControlLaw:
        """The law in force, whatever the members show."""
        self.catch_up()
        return self._block.law

    @property
    def gains(self) -> Gains:
        """The numbers behind `law`, in the block's own units."""
        self.catch_up()
        return self._block.gains

    @property
    def true_pv(self) -> float:
        """The PV at the last scan, without noise or quantisation."""
        self.catch_up()
        return self._true_pv

    @property
    def time_in_manual(self) -> float:
        """Seconds spent out of automatic since the start, in whole scans."""
        self.catch_up()
        return self._manual_scans * self._period

    @property
    def iae(self) -> float:
        """The integral of |SP - true PV| since the start, in PV units times seconds."""
        self.catch_up()
        return self._error_sum * self._period

    @property
    def pv_extremes(self) -> tuple[float, float]:
        """The lowest and the highest true PV since the start."""
        self.catch_up()
        return self._lowest_pv, self._highest_pv

    def catch_up(self) -> None:
        """Run every scan that is due by the plant's clock."""
        due = math.floor(self._clock.now() / self._period + _SCAN_TOLERANCE)
        if self._scans < due:
            self._run_scans(due - self._scans)

    def _run_scans(self, count: int) -> None:
        for _ in range(count):
            self._move_process()
            self._scan()

    def _move_process(self) -> None:
        block = self._block
        self._scans += 1
        self._manual_scans += not block.automatic
        self._true_pv = pv = self._process.step(self._input)
        if math.isfinite(block.sp):
            self._error_sum += abs(block.sp - pv)
        if pv < self._lowest_pv:
            self._lowest_pv = pv
        elif pv > self._highest_pv:
            self._highest_pv = pv

    def _scan(self) -> None:
        measured = self._faults.distort(self._sensor.measure(self._true_pv))
        if not self._stopped:
            self._run_program(measured)
        while self._coming_loads and self._coming_loads[0][0] <= self._scans:
            self._scheduled_load += self._coming_loads.popleft()[1]
        self._flow = flow = self._actuator.follow(self._block.output)
        self._input = flow + self._scheduled_load + self._load_member + next(self._moving_load)

    def _run_program(self, pv: float) -> None:
        self._pv = pv
        self._program_scans += 1
        while self._overwrites:
            self._store(*self._overwrites.popitem())
        if self._watchdog.scan():
            self._block.leave_manual()
        self._block.scan(pv)

    def _store(self, member: str, value: Value) -> None:
        if member == "Permissive":
            self._permissive = bool(value)
        elif member == "Heartbeat":
            self._watchdog.heartbeat = int(value)
        elif member != "Load":
            self._block.set(member, value)
        elif math.isfinite(load := float(value)):
            self._load_member = load
