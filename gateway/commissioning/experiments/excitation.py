"""The two things that a test can move: OP in manual, and SP in automatic."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Refused
from gateway.plc.block import LoopState
from tuning_core import Model
from tuning_core.identification.planning import forecast

_ROOM_USED = 0.6  # of the way from where a signal stood to its limit
_LEAST_USEFUL = 0.02  # of `test.step`


class Leg(NamedTuple):
    """Hold `offset` from the base for at least `shortest` seconds, and at most `longest`."""

    offset: float
    shortest: float
    longest: float


def band_around(value: float, limits: tuple[float, float]) -> tuple[float, float]:
    """Where a test aims to stay, so that the limits themselves are never tried."""
    low, high = limits
    return value - _ROOM_USED * (value - low), value + _ROOM_USED * (high - value)


class Excitation(ABC):
    setting: str
    unit_response: float
    """The PV change to expect from a move of 1, before anything is known."""

    def __init__(self, context: RunContext, step: float, found: LoopState) -> None:
        self.context = context
        self.step = step
        self.found = found
        self.base = math.nan
        self.offset = 0.0
        self.band = band_around(found.pv, context.loop.pv_limits)
        self.sign = math.copysign(1, sum(context.block.convention.to_gains(found.gains).terms))

    @abstractmethod
    def reach(self, side: int) -> float:
        """The largest move to this side (+1 or −1) that the config allows."""

    @abstractmethod
    def pv_side(self, side: int, model: Model | None) -> float:
        """Which way PV goes for a move to this side."""

    @abstractmethod
    def plan(self, model: Model, offset: float, pace: float) -> Leg:
        """The leg nearest to `offset` and `pace` seconds that keeps PV and OP well inside."""

    @abstractmethod
    def homing(self, model: Model, size: float, pace: float) -> Leg | None:
        """A last leg that brings PV back, where it would not soon come by itself."""

    @abstractmethod
    async def take(self) -> None:
        """Get ready to move, and set `base`."""

    async def move(self, offset: float) -> None:
        sampler, side = self.context.sampler, 1 if offset > self.offset else -1
        sampler.pv.expect_turn(self.pv_side(side, None), sampler.time)
        self.offset = offset
        await self.context.writer.change(self.setting, self.base + offset)

    async def release(self) -> None:
        await self.move(0.0)
        await self.context.writer.leave_manual()

    def roomier_side(self) -> int:
        def room(side: int) -> float:
            pv_room = abs(self.band[self.pv_side(side, None) > 0] - self.found.pv)
            return min(self.reach(side), pv_room / (3 * self.unit_response)) + 1e-9 * pv_room

        side = max((1, -1), key=room)
        if self.reach(side) < _LEAST_USEFUL * self.step:
            raise Refused("The loop stands too close to its limits to be stepped.")
        return side


class OutputExcitation(Excitation):
    setting = "op"

    def __init__(self, context: RunContext, step: float, found: LoopState) -> None:
        super().__init__(context, step, found)
        self.base = found.op
        self.unit_response = context.loop.pv_span / context.loop.op_span

    def reach(self, side: int) -> float:
        room = side * (self.context.loop.op_limits[side > 0] - self.base)
        return max(0.0, min(self.step, room) * (1 - 1e-5))  # inside also once rounded to a Float

    def pv_side(self, side: int, model: Model | None) -> float:
        return side * (math.copysign(1, model.gain) if model else self.sign)

    def plan(self, model: Model, offset: float, pace: float) -> Leg:
        trend, period = self.context.sampler.recorder.trend(), self.context.sampler.period
        outward = self.pv_side(1 if offset > 0 else -1, model)
        for _ in range(25):
            course = forecast(model, trend, self.base + offset, pace, self.base)
            if (outward * course).max() <= outward * self.band[outward > 0]:
                break
            if pace > 2 * model.small_time + 10 * period:
                pace *= 0.8  # a ramp is bounded by a shorter pulse
            else:
                offset *= 0.8
        return Leg(offset, pace, pace)

    def homing(self, model: Model, size: float, pace: float) -> Leg | None:
        if not model.integrating and model.small_time > model.total_time / 3:
            return None
        trend = self.context.sampler.recorder.trend()
        astray = forecast(model, trend, self.base, 0.0, self.base)[-1] - self.found.pv
        side = -1 if astray * model.gain > 0 else 1
        offset = side * min(size, self.reach(side))
        for hold in (pace * twentieth / 20 for twentieth in range(1, 41)):
            left = forecast(model, trend, self.base + offset, hold, self.base)[-1] - self.found.pv
            if left * astray <= 0:
                return Leg(offset, hold, hold)
        return None

    async def take(self) -> None:
        self.base = await self.context.writer.go_manual()


class SetpointExcitation(Excitation):
    setting = "sp"
    unit_response = 1.0

    def __init__(self, context: RunContext, step: float, found: LoopState) -> None:
        super().__init__(context, step, found)
        self.base = found.sp
        self._op_band = band_around(found.op, context.loop.op_limits)
        self._kp = abs(context.block.convention.to_gains(found.gains).kp)

    def reach(self, side: int) -> float:
        pv_room = side * (self.band[side > 0] - self.base)
        kick_room = self._op_room(side * self.sign) / self._kp if self._kp else math.inf
        return max(0.0, min(self.step * (1 - 1e-5), pv_room, kick_room))

    def pv_side(self, side: int, model: Model | None) -> float:
        return side

    def plan(self, model: Model, offset: float, pace: float) -> Leg:
        if not model.integrating:
            room = self._op_room(offset * model.gain) * abs(model.gain)
            offset = math.copysign(min(abs(offset), room), offset)
        return Leg(offset, 1.5 * pace, 8 * pace)  # a sluggish loop needs the longer time

    def homing(self, model: Model, size: float, pace: float) -> Leg | None:
        return None

    async def take(self) -> None:
        """The loop stays in automatic."""

    def _op_room(self, side: float) -> float:
        return abs(self._op_band[side > 0] - self.found.op)
