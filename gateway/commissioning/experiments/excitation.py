"""The signal that a test moves, and how far it may."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Refused
from gateway.commissioning.messages import Unfit
from gateway.commissioning.tolerances import band_around
from gateway.plc.block import LoopState
from tuning_core import Model
from tuning_core.identification.held import OVERSAMPLED

INSIDE = 1 - 1e-5  # of a limit: a move of this size is still inside once rounded to a Float
_LEAST_USEFUL = 0.02  # of `test.step`: a smaller move would drown in what else moves PV
GUESS_MARGIN = 3.0  # before a test, the process gain may well be this many times the guess
_TIE_BREAK = 1e-9  # where both sides allow the whole step, PV's room decides


class Leg(NamedTuple):
    """Hold `offset` from the base for at least `shortest` seconds, and at most `longest`."""

    offset: float
    shortest: float
    longest: float


def edge(band: tuple[float, float], side: float) -> float:
    """The upper end of a band for a positive side, and otherwise the lower."""
    low, high = band
    return high if side > 0 else low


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
    def pv_rate(self, model: Model, size: float, first_leg_time: float) -> float:
        """How fast PV sets off after a move of this size."""

    @abstractmethod
    def plan(self, model: Model, offset: float, pace: float) -> Leg:
        """The leg nearest to `offset` and `pace` seconds that keeps PV and OP well inside."""

    @abstractmethod
    def return_leg(self, model: Model, size: float, pace: float) -> Leg | None:
        """A last leg that brings PV back, where it would not soon come by itself."""

    @abstractmethod
    async def take(self) -> None:
        """Get ready to move, and set `base`."""

    def require_safe_for(self, model: Model) -> None:  # noqa: B027
        """Raise `Refused` if a process like this must not be tested in this way."""

    async def move(self, offset: float) -> None:
        sampler = self.context.sampler
        side = 1 if offset > self.offset else -1
        sampler.pv.expect_turn(self.pv_side(side, None), sampler.time)
        self.offset = offset
        await self.context.writer.change(self.setting, self.base + offset)

    async def move_after_scan(self, offset: float) -> None:
        """For a move that can wait. Where PV is read more often than the block scans, each such
        move then takes as long to act, and the differences do not pass for friction."""
        sampler, scan = self.context.sampler, self.context.block.scan
        if scan > OVERSAMPLED * sampler.period:
            last, until = sampler.recorder.readings().pv[-1], sampler.time + scan
            while sampler.time < until and (await sampler.next()).pv == last:
                pass
        await self.move(offset)

    async def halve(self) -> None:
        """Make this move and all later ones half as large, for the sake of another signal."""
        self.step = (abs(self.offset) or self.step) / 2
        await self.move(self.offset / 2)

    async def release(self) -> None:
        await self.move(0.0)
        await self.context.writer.leave_manual()

    def is_past_band(self, pv: float, side: float) -> bool:
        return side * (pv - edge(self.band, side)) > 0

    def roomier_side(self) -> int:
        def room(side: int) -> float:
            pv_room = abs(edge(self.band, self.pv_side(side, None)) - self.found.pv)
            safe_move = pv_room / (GUESS_MARGIN * self.unit_response)
            return min(self.reach(side), safe_move) + _TIE_BREAK * pv_room

        side = max((1, -1), key=room)
        if self.reach(side) < _LEAST_USEFUL * self.step:
            raise Refused(Unfit.NEAR_LIMITS())
        return side
