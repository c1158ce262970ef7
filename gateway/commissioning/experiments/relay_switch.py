"""The relay itself: OP goes to the other side each time PV crosses a band around its centre.

It looks at every sample, also during a fit, since it may be all that holds an unstable process.
"""

import math

import numpy as np

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Aborted, Refused
from gateway.commissioning.experiments.excitation import Excitation, edge
from gateway.commissioning.experiments.legs import LONGEST_WAIT
from gateway.commissioning.messages import Progress, Trip, Unfit
from gateway.commissioning.monitoring.guards import Deadline

# Behind a dead time, a high gain shows too late to be stopped. So the first move is small, and
# smaller still where a low controller gain hints at such a process.
_FIRST_SHARES = (0.05, 0.2)  # of the step
_FIRST_IN_PROPORTION = 2.0  # times what the present kp would do for an error of PV's whole room
_LEAST_REACH = 0.1  # of the step, on either side: with less, OP cannot turn PV round
_HYSTERESIS = 3.0  # standard deviations of the noise, which PV's level all but never crosses
_WANDER = 2.0  # standard deviations of all that PV did before the test
_MOST_FOR_WANDER = 0.05  # of the response to expect: a loop that cycled may be calm in manual
_WIDEST = 0.5  # of PV's room: the rest is for what dead time adds
_AIM = 0.7  # of PV's room, for its peaks: a wider swing would look as if it headed past a limit
_MOST_GROWTH = 2.5  # of the amplitude, in one go
_WORTHWHILE = 1.2  # times the amplitude or the band: a smaller change is not worth a cycle
_VISIBLE = 2.0  # times the least hysteresis: PV has moved
_BIAS_SHARE = 0.5  # of what one cycle suggests, since a change of amplitude makes it uneven too
_MOST_BIAS = 0.5  # of the reach: the rest is for the amplitude
_SHORTEST_HALF_SAMPLES = 3  # PV's level is a median of so many
# How long PV may take to cross before the relay pushes harder.
_FIRST_WAIT_SAMPLES = 60
_FIRST_WAIT_IN_RESETS = 2.0  # no loop works with a dead time so long
_WAIT_IN_HALVES = 3.0  # of the longer in the latest cycle
_LEAST_WAIT_SAMPLES = 20
_LAST_WAITS = 3  # with nothing left to try


class RelaySwitch:
    def __init__(self, context: RunContext, excitation: Excitation, deadline: Deadline) -> None:
        self._context = context
        self._sampler = context.sampler
        self._excitation = excitation
        self._deadline = deadline
        self.centre = _centre(context, excitation)
        self._room = min(abs(end - self.centre) for end in excitation.band)
        self._least_hysteresis = _least_hysteresis(context, excitation)
        self.hysteresis = self._least_hysteresis
        reach = min(map(excitation.reach, (1, -1)))
        if reach < _LEAST_REACH * excitation.step or self._room < _VISIBLE * self.hysteresis:
            raise Refused(Unfit.NO_ROOM_FOR_RELAY())
        self.side = excitation.roomier_side()
        if abs(error := self.centre - excitation.found.pv) > self.hysteresis:
            self.side = 1 if error * excitation.sign > 0 else -1
        self.size = _first_size(context, excitation, self._room)
        self.halves: list[float] = []
        """How long each half cycle took, without the wait for a harder push."""
        self.was_strained = False
        """The moves have been made smaller for the sake of another signal."""
        self.is_reversed = False
        """PV went against the block's action, so the relay works the other way round."""
        self._bias = 0.0
        self._durations: list[float] = []  # of each half cycle, with any such wait
        self._areas: list[float] = []  # under OP's offset, likewise
        self._peaks: list[float] = []  # of PV's distance from the centre, likewise
        self._area = self._peak = 0.0
        self._began = self._pushed = self._seen = self._sampler.time
        self._wait = self._first_wait = _first_wait(context, excitation)

    @property
    def amplitude(self) -> float:
        """Of PV, in the latest cycle."""
        return max(self._peaks[-2:])

    @property
    def half_cycle(self) -> float:
        return float(np.mean(self.halves[-2:]))

    @property
    def is_past_dead_time(self) -> bool:
        """Even the longest that the present gains could work with."""
        return sum(self._durations) > self._first_wait

    async def start(self) -> None:
        self._deadline.progress = Progress.NO_RESPONSE()
        self._began = self._seen = self._sampler.time
        await self._move(self.size)

    async def run(self, halves: int) -> None:
        until = len(self.halves) + halves
        while len(self.halves) < until:  # the deadline guards every sample
            await self._sampler.next()
            await self.react()

    async def run_to_centre(self) -> None:
        """Until dead time alone will carry PV home."""
        await self.run(1)
        pv, until = self._sampler.pv, self._sampler.time + self.halves[-1]
        while self._sampler.time < until and self._progress(pv.ahead(pv.dead_time)) < 0:
            await self._sampler.next()

    async def react(self) -> None:
        """To the latest sample."""
        sampler, pv = self._sampler, self._sampler.pv
        held = sampler.time - self._began
        self._area += self._excitation.offset * (sampler.time - self._seen)
        self._seen = sampler.time
        self._peak = max(self._peak, abs(pv.level - self.centre))
        if not self.halves and not self._has_moved:
            pv.dead_time = held
        if self._context.surroundings.is_strained(pv.dead_time):
            await self._make_room()
        elif self._progress(pv.level) > self.hysteresis:
            if held >= _SHORTEST_HALF_SAMPLES * sampler.period:
                await self._switch(held)
        elif self._is_overdue():
            await self._push_harder()

    def grow(self) -> bool:
        """From the next switch on, as far as PV's room allows. False if there is no more to add."""
        factor = min(_MOST_GROWTH, _AIM * self._room / self.amplitude)
        size = min(factor * self.size, self._most_size)
        if size < _WORTHWHILE * self.size:
            return False
        self.size = size
        return True

    def safe_size(self, gain: float) -> float:
        """The amplitude that a process of this steady gain bears for as long as need be."""
        return _AIM * self._room / abs(gain)

    def widen(self, hysteresis: float) -> bool:
        """Towards this hysteresis. False if that makes the band no wider."""
        before = self.hysteresis
        overshoot = self.amplitude - before
        most = min(_WIDEST * self._room, _AIM * self._room - overshoot)
        self.hysteresis = max(self._least_hysteresis, min(hysteresis, most))
        return self.hysteresis > _WORTHWHILE * before

    @property
    def _most_size(self) -> float:
        """The largest amplitude that fits on both sides of the bias."""
        return min(self._excitation.reach(side) - side * self._bias for side in (1, -1))

    @property
    def _has_moved(self) -> bool:
        moved = abs(self._sampler.pv.level - self._excitation.found.pv)
        return moved > _VISIBLE * self._least_hysteresis

    def _progress(self, pv: float) -> float:
        """How far past the centre this is, on the side that OP now drives PV to."""
        return self._excitation.pv_side(self.side, None) * (pv - self.centre)

    async def _move(self, size: float) -> None:
        """Never further than `test.step` from where OP was, nor outside its limits."""
        reach = self._excitation.reach
        offset = min(max(self._bias + self.side * size, -reach(-1)), reach(1))
        self._pushed = self._sampler.time
        await self._excitation.move(offset)

    async def _switch(self, held: float) -> None:
        self._deadline.progress = Progress.SHAPE_UNSEEN()
        was_pushed = bool(self.halves) and self._pushed > self._began + self._sampler.period
        since_push = self._sampler.time - self._pushed
        self.halves.append(max(since_push, self.halves[-1]) if was_pushed else held)
        self._durations.append(held)
        self._areas.append(self._area)
        self._peaks.append(self._peak)
        if self._peak > self._room:
            shrink = _AIM * self._room / self._peak
            self.size *= shrink
            self.hysteresis = max(self._least_hysteresis, shrink * self.hysteresis)
        if len(self.halves) > 2:  # the first began at rest
            self._correct_bias()
        self._wait = max(
            _WAIT_IN_HALVES * max(self.halves[-2:]), _LEAST_WAIT_SAMPLES * self._sampler.period
        )
        self._area = self._peak = 0.0
        self._began = self._seen
        self.side = -self.side
        await self._move(min(self.size, self._most_size))

    def _correct_bias(self) -> None:
        """Over a whole cycle, OP's mean is the OP that holds PV at the centre."""
        mean = sum(self._areas[-2:]) / sum(self._durations[-2:])
        bias = self._bias + _BIAS_SHARE * (mean - self._bias)
        reach = self._excitation.reach
        self._bias = min(max(bias, -_MOST_BIAS * reach(-1)), _MOST_BIAS * reach(1))

    async def _make_room(self) -> None:
        await self._excitation.halve()
        self.size = min(self.size, self._excitation.step)
        self._bias /= 2
        self.hysteresis = max(self._least_hysteresis, self.hysteresis / 2)
        self.was_strained = True

    @property
    def _can_push(self) -> bool:
        excitation = self._excitation
        return self.side * excitation.offset < excitation.reach(self.side)

    @property
    def _has_gone_astray(self) -> bool:
        """PV has left its room on the side that OP should drive it from."""
        outward = -self._excitation.pv_side(self.side, None)
        return self._excitation.is_past_band(self._sampler.pv.level, outward)

    def _is_overdue(self) -> bool:
        if not (self.halves or self.is_reversed) and self._has_gone_astray:
            return True
        has_options = self._can_push or self.hysteresis > self._least_hysteresis
        waits = 1 if has_options else _LAST_WAITS
        return self._sampler.time - self._pushed > waits * self._wait

    async def _push_harder(self) -> None:
        excitation, pv = self._excitation, self._sampler.pv.level
        is_contrary = self._has_moved and self._progress(pv) < self._progress(excitation.found.pv)
        may_reverse = is_contrary and not (self.halves or self.is_reversed)
        is_far = abs(pv - self.centre) > self._room / _MOST_GROWTH  # too far to double
        if may_reverse and (is_far or not self._can_push):
            self.is_reversed = True
            self.side = -self.side
            excitation.sign = -excitation.sign
            await self._move(self.size)
        elif self._can_push:
            self.size = min(2 * self.size, excitation.step)
            if self.side * self._bias < 0:  # or the whole step would stay out of reach
                self._bias = 0.0
            await self._move(self.size)
        elif self.hysteresis > self._least_hysteresis:
            self.hysteresis = self._least_hysteresis
            self._pushed = self._sampler.time
        else:
            raise Aborted(self._why_stuck())

    def _why_stuck(self) -> str:
        seconds = self._sampler.time - self._began
        progress = Progress.NO_RESPONSE()
        if self.halves or self._has_moved:
            op = self._excitation.base + self._excitation.offset
            target = self.centre + self._excitation.pv_side(self.side, None) * self.hysteresis
            progress = Progress.NEVER_CROSSED(op=op, pv=self._sampler.pv.level, target=target)
        return Trip.GAVE_UP(seconds=seconds, progress=progress, cause_code=progress.code)


def _centre(context: RunContext, excitation: Excitation) -> float:
    """SP, unless nothing was taking PV there, or it lies where a test may not go."""
    found = excitation.found
    has_integral = context.block.convention.to_gains(found.gains).ki
    room = edge(excitation.band, found.sp - found.pv) - found.pv
    is_near = abs(found.sp - found.pv) < abs(room) / 2
    return found.sp if found.automatic and has_integral and is_near else found.pv


def _first_size(context: RunContext, excitation: Excitation, room: float) -> float:
    least, most = (share * excitation.step for share in _FIRST_SHARES)
    kp = abs(context.block.convention.to_gains(excitation.found.gains).kp)
    return min(max(_FIRST_IN_PROPORTION * kp * room, least), most)


def _least_hysteresis(context: RunContext, excitation: Excitation) -> float:
    wander = _WANDER * float(np.nanstd(context.test_trend().pv))
    most = _MOST_FOR_WANDER * excitation.unit_response * excitation.step
    return max(_HYSTERESIS * context.sampler.pv.noise, min(wander, most))


def _first_wait(context: RunContext, excitation: Excitation) -> float:
    """Only the present gains tell how slow the process may be."""
    loop = context.loop
    kp, ki, _ = context.block.convention.to_gains(excitation.found.gains).terms
    reset = max(kp / ki, loop.op_span / loop.pv_span / abs(ki) / 2) if ki else math.inf
    wait = max(_FIRST_WAIT_SAMPLES * context.sampler.period, _FIRST_WAIT_IN_RESETS * reset)
    return min(wait, LONGEST_WAIT * context.test.timeout / 2)
