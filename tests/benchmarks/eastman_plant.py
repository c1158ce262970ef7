"""The Tennessee Eastman plant (Downs and Vogel 1993) at its base case, under Ricker's loops.

The production rate is held fixed, so each master sets its slave's SP directly. The blocks are
ideal velocity PIDs in engineering units and minutes. A master follows a slave out of cascade.
"""

import asyncio
import math
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from tep_studio.simulation.native import NativeTEPKernel, ffi, lib

from simulators.clock import Clock
from simulators.memory_link import Reading
from simulators.plant import Write

SCAN = 1.8  # seconds, at which Euler's method is stable
HOURS_PER_SCAN = SCAN / 3600
SCANS_PER_LOOK = 10  # between looks at the true PVs and at the trip
FILTER_N = 10
MANUAL, AUTO, CASCADE = 0, 1, 2
SEED = 1431655765
OUTPUT_SIZES = (41, 32, 21, 62, 96)  # the measurements, and four sets of monitors
A_IN_FEED, C_IN_FEED = 22, 24  # measurements 23 and 25
MEMBERS = {"PV": "pv", "SP": "sp", "OP": "op", "Mode": "mode", "Gain": "kc", "Ti": "ti", "Td": "td"}


class Design(NamedTuple):
    """Measurements and valves count from 1. A loop drives a valve, or the slave of that name."""

    measurement: int
    drives: int | str
    kc: float
    ti: float
    pv_range: tuple


# Masters come first, so that a slave acts on its new SP in the same scan.
LOOPS = {
    "reactor_level": Design(8, "separator_temperature", 0.8, 60, (0, 100)),
    "reactor_pressure": Design(7, "purge", -0.01, 20, (2000, 3000)),
    "separator_level": Design(12, "separator_flow", -0.1, 200, (0, 100)),
    "stripper_level": Design(15, "product", -0.02, 200, (0, 100)),
    "reactor_temperature": Design(9, 10, -8, 7.5, (100, 175)),
    "separator_temperature": Design(11, 11, -4, 15, (0, 120)),
    "feed_a": Design(1, 3, 0.01, 0.001, (0, 1)),
    "feed_d": Design(2, 1, 1.6e-6, 0.001, (0, 5800)),
    "feed_e": Design(3, 2, 1.8e-6, 0.001, (0, 8400)),
    "feed_c": Design(4, 4, 0.003, 0.001, (0, 15)),
    "purge": Design(10, 6, 0.01, 0.001, (0, 1)),
    "separator_flow": Design(14, 7, 4e-4, 0.001, (0, 66)),
    "product": Design(17, 8, 4e-4, 0.001, (0, 50)),
}
SLAVES = {name: loop.drives for name, loop in LOOPS.items() if loop.drives in LOOPS}
IN_CASCADE = (*SLAVES.values(), "feed_a", "feed_c")
WATCHED = tuple(LOOPS)[:5]


def start_gains(start):
    """Each loop's Gain, Ti and Td tags. `half` halves every Kc but the reactor temperature's."""
    share = {"ricker": 1.0, "half": 0.5}[start]
    gains = {name: (share * abs(loop.kc), loop.ti, 0.0) for name, loop in LOOPS.items()}
    name = "reactor_temperature"
    return gains | {name: (abs(LOOPS[name].kc), LOOPS[name].ti, 0.0)}


def op_range(name):
    return LOOPS[SLAVES[name]].pv_range if name in SLAVES else (0, 100)


def tag(name, member):
    return f"nsu=urn:plant;s={name}.{member}"


class Block:
    def __init__(self, gains, sign, pv, op, op_limits, mode=AUTO):
        self.kc, self.ti, self.td = gains
        self.sign = sign
        self.pv = self.sp = pv
        self.op = op
        self.low, self.high = op_limits
        self.mode = mode
        self._error = self._slope = 0.0

    def scan(self, pv):
        error = self.sp - pv
        change = error - self._error
        if self.ti:
            change += error * (SCAN / 60) / self.ti
        if self.td:
            lag = self.td / FILTER_N
            slope = (lag * self._slope + pv - self.pv) / (lag + SCAN / 60)
            change -= self.td * (slope - self._slope)
            self._slope = slope
        self.pv = pv
        self._error = error
        op = self.op + self.sign * self.kc * change if self.mode else self.op
        if op > self.high:
            op = self.high
        elif op < self.low:
            op = self.low
        self.op = op
        return op


class Kernel:
    """The native model, called on buffers that are made once."""

    def __init__(self, seed):
        self._native = NativeTEPKernel()
        self.state = self._native.reset(seed=seed)
        self.handle = self._native._handle
        self.outputs = [ffi.new("double[]", size) for size in OUTPUT_SIZES]

    def measure(self, hours, state):
        lib.tep_outputs(self.handle, hours, state, *self.outputs)
        return ffi.unpack(self.outputs[0], C_IN_FEED + 1)

    def trip(self):
        code, message = self._native.shutdown_status()
        return message if code else None


class Eastman:
    """`iae` (PV units times hours) and `extremes` are of the watched PVs, without noise."""

    def __init__(self, gains, upset=None, seed=SEED):
        self.clock = Clock()
        self.writes = []
        self.trip = None
        self._scans = 0
        self._kernel = Kernel(seed)
        self._noiseless = Kernel(seed)  # the model adds no noise at time 0, so this one stays there
        self._state = ffi.from_buffer("double[]", self._kernel.state)
        self._rates = np.zeros(NativeTEPKernel.nx)
        self._valves = ffi.new("double[]", self._kernel.state[-NativeTEPKernel.nu :].tolist())
        self._upsets = ffi.new("double[]", NativeTEPKernel.nidv)
        if upset:
            self._upsets[upset - 1] = 1.0
        rest = self._noiseless.measure(0.0, self._state)
        self.blocks = {name: self._block(name, gains[name], rest) for name in LOOPS}
        a, c = rest[A_IN_FEED], rest[C_IN_FEED]
        self._share_trim = Block((0.02, 60, 0), 1, 100 * a / (a + c), 0.0, (-rest[0], 1 - rest[0]))
        self._sum_trim = Block((0.03, 120, 0), 1, a + c, 0.0, (-math.inf, math.inf))
        self._rest = rest
        self._masters = [
            (self.blocks[name], LOOPS[name].measurement - 1, self.blocks[slave])
            for name, slave in SLAVES.items()
        ]
        self._on_valves = [
            (self.blocks[name].scan, loop.measurement - 1, loop.drives - 1)
            for name, loop in LOOPS.items()
            if name not in SLAVES
        ]
        self.iae = dict.fromkeys(WATCHED, 0.0)
        self.extremes = {name: (self.blocks[name].pv,) * 2 for name in WATCHED}

    def _block(self, name, gains, rest):
        loop = LOOPS[name]
        if name in SLAVES:
            op = rest[LOOPS[loop.drives].measurement - 1]
        else:
            op = self._valves[loop.drives - 1]
        mode = CASCADE if name in IN_CASCADE else AUTO
        sign = math.copysign(1, loop.kc)
        return Block(gains, sign, rest[loop.measurement - 1], op, op_range(name), mode)

    @property
    def gains(self):
        return {name: (block.kc, block.ti, block.td) for name, block in self.blocks.items()}

    def advance_to(self, seconds):
        self.clock.skip_to(seconds)
        self.catch_up()

    def catch_up(self):
        """Run the scans that are due. A plant that has tripped stands still."""
        due = math.floor(self.clock.now() / SCAN + 1e-6)
        kernel, rates = self._kernel, self._rates
        rates_buffer = ffi.from_buffer("double[]", rates)
        while self._scans < due and not self.trip:
            hours = self._scans * HOURS_PER_SCAN
            self._control(kernel.measure(hours, self._state))
            lib.tep_set_inputs(kernel.handle, self._valves, self._upsets)
            lib.tep_derivatives(kernel.handle, hours, self._state, rates_buffer)
            rates *= HOURS_PER_SCAN
            kernel.state += rates
            self._scans += 1
            if lib.tep_shutdown_code(kernel.handle):
                self.trip = f"{kernel.trip()} at {hours:.1f} h"
            elif self._scans % SCANS_PER_LOOK == 0:
                self._look()

    def _control(self, measured):
        a, c = measured[A_IN_FEED], measured[C_IN_FEED]
        to_a, to_c = self._share_trim.scan(100 * a / (a + c)), self._sum_trim.scan(a + c)
        feed_a, feed_c = self.blocks["feed_a"], self.blocks["feed_c"]
        if feed_a.mode == CASCADE:
            feed_a.sp = self._rest[0] + to_a
        if feed_c.mode == CASCADE:
            feed_c.sp = self._rest[3] + to_c - to_a
        for master, measurement, slave in self._masters:
            op = master.scan(measured[measurement])
            if slave.mode == CASCADE:
                slave.sp = op
            else:
                master.op = slave.sp
        valves = self._valves
        for scan, measurement, valve in self._on_valves:
            valves[valve] = scan(measured[measurement])

    def _look(self):
        true = self._noiseless.measure(0.0, self._state)
        for name in WATCHED:
            pv = true[LOOPS[name].measurement - 1]
            self.iae[name] += abs(self.blocks[name].sp - pv) * SCANS_PER_LOOK * HOURS_PER_SCAN
            lowest, highest = self.extremes[name]
            self.extremes[name] = min(lowest, pv), max(highest, pv)


class EastmanLink:
    """The gateway's Link. From its first use the plant keeps to the event loop's clock."""

    restarts = 0

    def __init__(self, plant):
        self.plant = plant
        self._tags = {tag(name, member): (name, member) for name in LOOPS for member in MEMBERS}

    async def describe(self, tags):
        await self._reach_plant()
        return [self._info(*self._tags[each]) if each in self._tags else None for each in tags]

    async def read(self, tags):
        await self._reach_plant()
        return [self._reading(each) for each in tags]

    async def write(self, tag, value):
        [info] = await self.describe([tag])
        if not info or not info.writable:
            raise PermissionError(f"{tag}: BadNotWritable")
        name, member = self._tags[tag]
        setattr(self.plant.blocks[name], MEMBERS[member], value)
        self.plant.writes.append(Write(self.plant.clock.now(), name, member, value))

    def _info(self, _name, member):
        data_type = "Int16" if member == "Mode" else "Double"
        return SimpleNamespace(data_type=data_type, writable=member != "PV")

    def _reading(self, tag):
        if tag not in self._tags:
            return Reading(None, "BadNodeIdUnknown")
        name, member = self._tags[tag]
        if self.plant.trip and member == "PV":
            return Reading(None, "BadOutOfService")
        return Reading(getattr(self.plant.blocks[name], MEMBERS[member]), "Good")

    async def _reach_plant(self):
        self.plant.clock.follow_event_loop()
        await asyncio.sleep(0)
        self.plant.catch_up()
