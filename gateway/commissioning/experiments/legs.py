"""Holding one leg of a step test, with an eye on PV's room and on the neighbours'."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import OutOfRoom
from gateway.commissioning.experiments.excitation import Excitation, Leg, edge
from gateway.commissioning.messages import Trip
from gateway.commissioning.monitoring.guards import Deadline
from tuning_core import Model
from tuning_core.identification.fit import rough_model

SHORTEST_LEG_SAMPLES = 10  # fewer show too little of a response
LONGEST_WAIT = 1 / 6  # of the timeout, for a response or a ramp: several legs must still fit
LONGEST_RAMP = 8.0  # small times: a longer leg adds more of a load's drift than of the response
_FIRST_SHARE = 0.4  # of the most that may be moved: the process gain is still unknown
_CLEAR_SWING = 100.0  # in standard deviations of the noise: a larger move adds little
_USEFUL_SWING = 25.0  # likewise, for a rough model
_VISIBLE_SWING = 5.0  # likewise: until PV has moved this far, the dead time may not be over
_ARRIVED = 0.3  # of a move: with PV this near the new SP, the leg has shown most of what it can
_HAS_TURNED = 2.0  # small times, after which PV goes the leg's way
# Shares of the way to the edge of PV's band. At each mark, a rough model looks for a runaway.
_FIRST_MARK = 0.35
_BETWEEN_MARKS = 0.15
_FAR_PAST_THE_BAND = 1.1
_MOST_BY_NOISE = 0.25
_NOISE_AT_THE_EDGE = 3.0  # standard deviations
_MODEL_MISS = 0.25  # what a rough model may leave unexplained without any load
_SETTLING_SAMPLES = 3  # PV's level is a median of so many, so only then does it show a new leg

Result = TypeVar("Result")


class Legs:
    """`side` and `size` are those of the latest move, and `swing` is how far PV has gone since."""

    def __init__(self, context: RunContext, excitation: Excitation, deadline: Deadline) -> None:
        self.context = context
        self.excitation = excitation
        self.deadline = deadline
        self.side = excitation.roomier_side()
        reach = excitation.reach(self.side)
        self.size = min(max(_FIRST_SHARE * reach, context.block.count(excitation.setting)), reach)
        self.swing = 0.0
        self.was_strained = False
        """The moves have been made smaller for the sake of another signal."""
        self._sampler = context.sampler
        self._noise = context.sampler.pv.noise
        self._least_out = math.inf
        self._next_mark = _FIRST_MARK
        self._start = context.sampler.time

    @property
    def elapsed(self) -> float:
        return self._sampler.time - self._start

    @property
    def time_left(self) -> float:
        return self.deadline.at - self._sampler.time

    @property
    def clear_swing(self) -> float:
        return _CLEAR_SWING * self._noise

    @property
    def useful_swing(self) -> float:
        return _USEFUL_SWING * self._noise

    @property
    def has_responded(self) -> bool:
        return self.swing > _VISIBLE_SWING * self._noise

    async def hold(self, leg: Leg, model: Model | None, either_way: bool = False) -> bool:
        """Sample through a leg. True if it was cut short for PV's sake, or another signal's."""
        sampler = self._sampler
        excitation = self.excitation
        if either_way:
            began = sampler.time
            level = excitation.found.pv
            sides = [1.0, -1.0]
        else:
            began = sampler.time - sampler.since_write
            level = sampler.pv.level
            sides = [excitation.pv_side(self.side, model)]
        self._least_out = math.inf
        lookahead = model.small_time if model else self.elapsed / 2
        while (held := sampler.time - began) < leg.longest:
            await sampler.next()
            if self.context.surroundings.is_strained(min(lookahead, self.elapsed / 2)):
                await excitation.halve()
                self.size = min(self.size, excitation.step)
                self.was_strained = True
                return True
            self.swing = abs(sampler.pv.level - level)
            if either_way and not (model or self.has_responded):
                sampler.pv.dead_time = self.elapsed
            ahead = sampler.pv.ahead(min(lookahead, self.elapsed / 2))
            at_edge = any(excitation.is_past_band(ahead, side) for side in sides)
            if at_edge and held > _SETTLING_SAMPLES * sampler.period:
                return True
            if not either_way and held > _HAS_TURNED * min(lookahead, self.elapsed / 2):
                self._require_no_drift(-sides[0])
            if not either_way and excitation.setting == "op":
                await self._require_no_runaway(model, -sides[0])
            to_go = abs(sampler.pv.level - excitation.base - leg.offset)
            arrived = to_go < _ARRIVED * (abs(leg.offset) or self.size)
            if held >= leg.shortest and (arrived or self.swing > self.clear_swing):
                break
        return False

    async def _require_no_runaway(self, model: Model | None, against: float) -> None:
        """A leg that was planned on a stable model may be far too long for an unstable process."""
        excitation, level = self.excitation, self._sampler.pv.level
        astray = level - excitation.found.pv
        room = abs(edge(excitation.band, astray) - excitation.found.pv)
        # A leg that ended at the edge leaves PV there, and noise then takes it past.
        by_noise = min(_NOISE_AT_THE_EDGE * self._noise, _MOST_BY_NOISE * room)
        if abs(astray) > _FAR_PAST_THE_BAND * room + by_noise and astray * against > 0:
            # Until the dead time has passed, PV still answers the leg before.
            unexplained = astray - self._sampler.outlook.explained()
            if unexplained * against > _MODEL_MISS * room:
                raise OutOfRoom(Trip.PV_DRIFTS(pv=level))
        if abs(astray) > self._next_mark * room:
            self._next_mark += _BETWEEN_MARKS
            if sketch := await self.compute(model, rough_model):
                excitation.require_safe_for(sketch)

    def _require_no_drift(self, side: float) -> None:
        """A load may carry a ramping PV out of its band, against the leg."""
        level = self._sampler.pv.level
        self._least_out = min(self._least_out, side * level)
        goes_on = side * level > self._least_out + _VISIBLE_SWING * self._noise
        if goes_on and self.excitation.is_past_band(level, side):
            raise OutOfRoom(Trip.PV_DRIFTS(pv=level))

    async def compute(
        self, model: Model | None, function: Callable[..., Result], *args: Any
    ) -> Result:
        """Of the test so far, these arguments and the run's hints."""
        trend, hints = self.context.test_trend(), self.context.hints
        return await self.alongside(model, function, trend, *args, hints)

    async def alongside(
        self, model: Model | None, function: Callable[..., Result], *args: Any
    ) -> Result:
        """The leg runs on meanwhile, and busy workers can make that longer than PV can bear."""
        context, excitation = self.context, self.excitation
        outward = excitation.pv_side(self.side, model)

        async def retreat_at_the_edge() -> None:
            ahead = self._sampler.pv.ahead(model.small_time if model else 0.0)
            if excitation.offset and excitation.is_past_band(ahead, outward):
                await excitation.move(0.0)

        return await context.compute(function, *args, react=retreat_at_the_edge)
