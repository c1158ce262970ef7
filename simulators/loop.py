"""One control loop: process, sensor and block, scanned together."""

import math
from collections import deque

import numpy as np

from simulators.block import PidBlock
from simulators.clock import Clock
from simulators.members import Member, Value, convert, float32
from simulators.process import Process
from simulators.sensor import Sensor
from simulators.spec import LoopSpec

_SCAN_TOLERANCE = 1e-6  # of a scan: a time that is on the grid but for rounding counts as on it
_LARGEST_FLOAT32 = 3.4028234663852886e38


class Loop:
    """A loop seen from the plant's side. Each access first runs the scans that are due."""

    def __init__(self, spec: LoopSpec, clock: Clock, random: np.random.Generator) -> None:
        self.spec = spec
        self._clock = clock
        self._period = period = spec.block.scan
        self._block = block = PidBlock(spec)
        self._process = Process(spec.process, period, rest_input=block.output, rest_pv=block.sp)
        self._sensor = Sensor(spec.process, period, random)
        members = {"PV": Member("Float", writable=False), **block.members, "Load": Member("Float")}
        self.members = {
            name: member._replace(writable=False) if name in spec.read_only else member
            for name, member in members.items()
        }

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

    def get(self, member: str) -> Value:
        """The value of a member, as its tag shows it."""
        self.catch_up()
        if member == "PV":
            return float32(min(max(self._pv, -_LARGEST_FLOAT32), _LARGEST_FLOAT32))
        if member == "Load":
            return self._load_member
        return convert(self._block.get(member), self.members[member].data_type)

    def set(self, member: str, value: Value) -> None:
        """Change a member as an operator would: `read_only` does not apply, nothing is logged."""
        if member == "PV":
            raise ValueError("the PV is measured, and cannot be set")
        stored = convert(value, self.members[member].data_type)
        self.catch_up()
        if member != "Load":
            self._block.set(member, stored)
        elif math.isfinite(load := float(stored)):
            self._load_member = load

    @property
    def automatic(self) -> bool:
        """Whether the block is in automatic."""
        return self._block.automatic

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
        block = self._block
        if due > self._scans and not block.automatic:
            self._manual_scans += due - self._scans
        sp_is_a_number = math.isfinite(block.sp)
        while self._scans < due:
            self._scans += 1
            self._true_pv = pv = self._process.step(self._input)
            if sp_is_a_number:
                self._error_sum += abs(block.sp - pv)
            if pv < self._lowest_pv:
                self._lowest_pv = pv
            elif pv > self._highest_pv:
                self._highest_pv = pv
            self._scan()

    def _scan(self) -> None:
        self._pv = self._sensor.measure(self._true_pv)
        self._block.scan(self._pv)
        while self._coming_loads and self._coming_loads[0][0] <= self._scans:
            self._scheduled_load += self._coming_loads.popleft()[1]
        self._input = self._block.output + self._scheduled_load + self._load_member
