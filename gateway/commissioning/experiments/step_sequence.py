"""The legs of a step test. It knows nothing of the process's speed, and adapts as it learns.

It starts with a small move and waits until the response has shown its shape. Then it swings to
either side in legs, and stops as soon as the gains are well enough known. Where the process may be
curved, it goes on through the levels in between.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Aborted, OutOfRoom
from gateway.commissioning.experiments.excitation import Excitation, Leg
from gateway.commissioning.experiments.stopping import StoppingRule, may_be_curved
from gateway.commissioning.gains.law_check import refuse_wrong_law
from gateway.commissioning.messages import Caution, Progress, Trip
from gateway.commissioning.monitoring.guards import Deadline, running_patience
from gateway.commissioning.monitoring.rest import await_calm_neighbours
from gateway.plc.block import LoopState
from tuning_core import Identification, Model
from tuning_core.identification.fit import rough_model
from tuning_core.identification.planning import fit_so_far, review

SHORTEST_LEG_SAMPLES = 10  # fewer show too little of a response
_NOISE_SAMPLES = 30  # enough to know the noise to about a fifth
_PROOF_OF_RUNNING = 1.3  # times the running tag's patience, so that a stopped PLC trips its guard

# Sizes
_FIRST_SHARE = 0.4  # of the most that may be moved: the process gain is still unknown
_CLEAR_SWING = 100.0  # in standard deviations of the noise: a larger move adds little
_VISIBLE_SWING = 5.0  # likewise: until PV has moved this far, the dead time may not be over
_ARRIVED = 0.3  # of a move: with PV this near the new SP, the leg has shown most of what it can

# The first leg. Each rough model costs CPU, so they get rarer as it goes on.
_FIRST_SKETCH_SAMPLES = 12
_FEWEST_SAMPLES_BETWEEN_SKETCHES = 4
_SKETCH_SPACING = 0.12  # of the time so far
_SKETCH_SPACING_WITHOUT_RESPONSE = 0.25
_GROWTH_PATIENCE_SAMPLES = 60  # a response that noise may hide is made larger after this
_LONGEST_WAIT = 1 / 6  # of the timeout, for a response or a ramp: several legs must still fit
_RUNNING_LATE = 1 / 3  # of the timeout: by then a rough shape must do
_BENT_OVER = 1.25  # total times, after which a lag is told from a ramp
_RAMP_SEEN = 3.0  # small times, after which a ramp's slope is past its dead time and lags
_INVERSE_PATIENCE = 15.0  # total times: an inverse response, fitted alone, is far too quick
_INVERSE_PATIENCE_SAMPLES = 100

# The legs after it
_MOST_LEGS = 14  # by then more legs add little, whatever is still in doubt
_MOST_STILL_LEGS = 3  # even a sensor that reports only changes would have shown one
_HALF_CYCLE = 3.0  # small times: about half a period of the tuned loop
_SHORTEST_LEG = 0.6  # time scales, so that the steady gain shows too
_LONGEST_LEG = 1 / 4  # of the time that is left
_SHORTEST_RAMP = 2.0  # small times
_SHORTEST_RISE = 5.0  # likewise, for a process that settles
_FEWEST_SAMPLES_IN_TIME_SCALE = 20
_SETTLING_SAMPLES = 3  # PV's level is a median of so many, so only then does it show a new leg
# Levels, from −1 to 1, that follow a leg to 1. The middle is reached from both sides, so that
# neither drift nor slack in the valve can pass for a curve. The halves then show a curve's shape.
_THROUGH_THE_MIDDLE = (0.0, -1.0, 0.0, 1.0)
_THROUGH_THE_HALVES = (-0.5, 0.5, -1.0)
_MOST_ROUNDS = 2  # through the middle: a third would add little to what two have shown
_LEGS_IN_RESERVE = 4  # a leg takes a quarter of the time that is left, at most
_RETURN_WATCH = 1.5  # time scales in which the return to automatic is recorded

Result = TypeVar("Result")


async def measure_noise(context: RunContext) -> None:
    context.enter("measuring the noise")
    sampler = context.sampler
    seconds = _NOISE_SAMPLES * sampler.period
    if context.loop.tags.running:
        seconds = max(seconds, _PROOF_OF_RUNNING * running_patience(sampler.period))
    await sampler.run_for(seconds)
    while not sampler.pv.knows_noise:  # the server is slower than the sample period
        await sampler.next()


async def look_before_test(context: RunContext, deadline: Deadline) -> LoopState:
    """Watch the loop as it is, and return where it stands."""
    await measure_noise(context)
    began = context.sampler.time
    await await_calm_neighbours(context)
    deadline.at += context.sampler.time - began
    await refuse_wrong_law(context, early=True)
    return replace(await context.sampler.now(), pv=context.sampler.pv.level)


class StepSequence:
    def __init__(self, context: RunContext, excitation: Excitation, deadline: Deadline) -> None:
        self._context = context
        self._sampler = context.sampler
        self._excitation = excitation
        self._deadline = deadline
        self._side = excitation.roomier_side()
        self._size = _FIRST_SHARE * excitation.reach(self._side)
        self._noise = context.sampler.pv.noise
        self._start = context.sampler.time
        self._swing = 0.0
        self._looks_for_curve = context.loop.safeguards.curve
        self._found: Identification | None = None
        self._stopping = StoppingRule()
        self._time_scale = math.inf
        """The process's total time or, for a ramp, how long it takes to stand out clearly."""

    async def first_leg(self) -> None:
        excitation = self._excitation
        period = self._sampler.period
        await excitation.take()
        self._context.enter(f"stepping {excitation.setting.upper()}")
        self._deadline.progress = Progress.NO_RESPONSE()
        await excitation.move(self._side * self._size)
        model = None
        wait = _FIRST_SKETCH_SAMPLES * period
        while True:  # the deadline guards every sample
            at_edge = await self._hold(Leg(0, wait, wait), model, either_way=True)
            earlier = model
            model = await self._compute(model, rough_model, self._sampler.recorder.trend())
            if model and (at_edge or self._shape_is_seen(earlier, model)):
                break
            if model:
                self._deadline.progress = Progress.SHAPE_UNSEEN()
            if not at_edge and self._should_grow(model):
                self._size = excitation.reach(self._side)
                await excitation.move(self._side * self._size)
            spacing = _SKETCH_SPACING if model else _SKETCH_SPACING_WITHOUT_RESPONSE
            wait = max(_FEWEST_SAMPLES_BETWEEN_SKETCHES * period, spacing * self._elapsed)
        wanted = self._size * self._clear_swing / self._swing if self._swing else math.inf
        self._has_been_at_full_size = self._size >= excitation.reach(self._side)
        self._size = max(self._size, min(wanted, excitation.step))
        if self._looks_for_curve:  # which may begin anywhere within the step
            self._size = excitation.step
        self._longest_ramp = self._elapsed if at_edge else _LONGEST_WAIT * self._deadline.at
        self._first_leg_time = self._elapsed
        self._learn(model)

    async def swing(self) -> None:
        self._deadline.progress = Progress.GAINS_UNCERTAIN()
        try:
            await self._swing_until_known()
            if self._looks_for_curve:
                await self._look_for_curve()
        except OutOfRoom as error:  # the gate will judge what there is
            self._context.result.warnings.append(Caution.TEST_CUT_SHORT(cause=error.reason))

    async def _swing_until_known(self) -> None:
        still_legs = 0
        for count in range(2, _MOST_LEGS + 1):
            self._context.enter(f"stepping {self._excitation.setting.upper()}, leg {count}")
            side = -self._side
            pv_moved = await self._run_leg(side * min(self._size, self._excitation.reach(side)))
            still_legs = 0 if pv_moved else still_legs + 1
            if still_legs == _MOST_STILL_LEGS:
                raise Aborted(Trip.PV_NEVER_CHANGED())
            if still_legs or self._stopping.is_too_soon(self._elapsed / self._time_scale):
                continue
            needs_other_side = count == 2 and not self._has_been_at_full_size
            if self._looks_for_curve and needs_other_side:
                continue
            if await self._is_enough():
                break
            self._size = max(self._size, min(2 * self._size, self._excitation.step))

    async def step_back(self) -> None:
        self._context.enter("stepping back")
        if leg := self._excitation.return_leg(self._model, self._size, self._pace):
            await self._excitation.move(leg.offset)
            await self._sampler.run_for(leg.shortest - self._sampler.since_write)
        await self._excitation.release()

    async def watch_return(self) -> None:
        self._context.enter("watching the return")
        await self._sampler.run_for(min(_RETURN_WATCH * self._time_scale, self._elapsed / 2))

    @property
    def _elapsed(self) -> float:
        return self._sampler.time - self._start

    @property
    def _time_left(self) -> float:
        return self._deadline.at - self._sampler.time

    @property
    def _clear_swing(self) -> float:
        return _CLEAR_SWING * self._noise

    @property
    def _pace(self) -> float:
        """A leg's length: about half a cycle at the frequency where the loop will work."""
        half_cycle = min(self._model.total_time, _HALF_CYCLE * self._model.small_time)
        shortest = SHORTEST_LEG_SAMPLES * self._sampler.period
        pace = max(half_cycle, _SHORTEST_LEG * self._time_scale, shortest)
        return min(self._stopping.stretch * pace, _LONGEST_LEG * self._time_left)

    async def _look_for_curve(self) -> None:
        for _ in range(_MOST_ROUNDS):
            if not (self._found and may_be_curved(self._found)):
                return
            if not await self._visit(_THROUGH_THE_MIDDLE):
                return
            trend = self._sampler.recorder.trend()
            self._take_up(await self._compute(self._model, fit_so_far, trend))
            if self._found.nonlinearity:
                await self._visit(_THROUGH_THE_HALVES)
                return

    async def _visit(self, levels: Sequence[float]) -> bool:
        """A leg to each level. False if there is not the time for them, and for the way back."""
        if self._time_left < (len(levels) + _LEGS_IN_RESERVE) * max(
            self._last_leg_time, self._pace
        ):
            return False
        self._context.enter("looking for a curve")
        here = 1 if self._excitation.offset > 0 else -1
        ends = (-here * self._excitation.reach(-here), here * self._excitation.reach(here))
        for level in levels:
            await self._run_leg(float(np.interp(level, (-1, 1), ends)))
        return True

    async def _run_leg(self, offset: float) -> bool:
        """True if PV changed at all."""
        excitation = self._excitation
        self._side = 1 if offset > excitation.offset else -1
        leg = excitation.plan(self._model, offset, self._pace)
        began = self._sampler.time
        await excitation.move(leg.offset)
        await self._sampler.next()
        await self._hold(leg, self._model)
        self._last_leg_time = self._sampler.time - began
        pv = self._sampler.recorder.trend(began).pv
        return bool(np.ptp(pv[np.isfinite(pv)]))

    async def _is_enough(self) -> bool:
        context = self._context
        trend = self._sampler.recorder.trend()
        algorithm = context.block.convention.algorithm
        seen = await self._compute(self._model, review, trend, context.tuning, algorithm)
        self._take_up(seen.found)
        spent = self._elapsed / self._time_scale
        decision = self._stopping.decide(seen, spent, self._time_left / self._time_scale)
        if decision == "repeat":
            context.enter("repeating a stretch that a disturbance spoilt")
        return decision == "stop"

    def _take_up(self, found: Identification | None) -> None:
        if found:
            self._found = found
            self._learn(found.model)

    def _learn(self, model: Model) -> None:
        self._model = model
        self._sampler.pv.dead_time = model.small_time
        rate = self._excitation.pv_rate(model, self._size, self._first_leg_time)
        shortest = _SHORTEST_RAMP if model.integrating else _SHORTEST_RISE
        ramp = max(
            min(self._clear_swing / rate, self._longest_ramp),
            shortest * model.small_time,
            _FEWEST_SAMPLES_IN_TIME_SCALE * self._sampler.period,
        )
        self._time_scale = ramp if model.integrating else min(model.total_time, ramp)

    async def _hold(self, leg: Leg, model: Model | None, either_way: bool = False) -> bool:
        """Sample through a leg. True if it was cut short for PV's sake, or another signal's."""
        sampler = self._sampler
        excitation = self._excitation
        if either_way:
            began = sampler.time
            level = excitation.found.pv
            sides = [1.0, -1.0]
        else:
            began = sampler.time - sampler.since_write
            level = sampler.pv.level
            sides = [excitation.pv_side(self._side, model)]
        lookahead = model.small_time if model else self._elapsed / 2
        while (held := sampler.time - began) < leg.longest:
            await sampler.next()
            if self._context.surroundings.is_strained(min(lookahead, self._elapsed / 2)):
                await excitation.halve()
                self._size = min(self._size, excitation.step)
                return True
            self._swing = abs(sampler.pv.level - level)
            if either_way and not model and self._swing < _VISIBLE_SWING * self._noise:
                sampler.pv.dead_time = self._elapsed
            ahead = sampler.pv.ahead(min(lookahead, self._elapsed / 2))
            at_edge = any(excitation.is_past_band(ahead, side) for side in sides)
            if at_edge and held > _SETTLING_SAMPLES * sampler.period:
                return True
            to_go = abs(sampler.pv.level - excitation.base - leg.offset)
            arrived = to_go < _ARRIVED * (abs(leg.offset) or self._size)
            if held >= leg.shortest and (arrived or self._swing > self._clear_swing):
                break
        return False

    async def _compute(
        self, model: Model | None, function: Callable[..., Result], *args: Any
    ) -> Result:
        """The leg runs on meanwhile, and busy workers can make that longer than PV can bear."""
        excitation = self._excitation
        outward = excitation.pv_side(self._side, model)

        async def retreat_at_the_edge() -> None:
            ahead = self._sampler.pv.ahead(model.small_time if model else 0.0)
            if excitation.offset and excitation.is_past_band(ahead, outward):
                await excitation.move(0.0)

        return await self._context.compute(function, *args, react=retreat_at_the_edge)

    def _shape_is_seen(self, earlier: Model | None, model: Model) -> bool:
        """Two rough models in a row agree, and PV has bent over or has ramped far enough."""
        if not earlier or earlier.gain * model.gain < 0:
            return False
        if model.gain * self._excitation.sign < 0:
            # Against the block's action: this may be the start of an inverse response.
            patience = _INVERSE_PATIENCE * model.total_time
            return self._elapsed > patience + _INVERSE_PATIENCE_SAMPLES * self._sampler.period
        if self._elapsed > _BENT_OVER * max(model.total_time, earlier.total_time):
            return True
        far_enough = self._swing > self._clear_swing
        running_late = self._sampler.time > _RUNNING_LATE * self._deadline.at
        return (far_enough or running_late) and self._elapsed > _RAMP_SEEN * model.small_time

    def _should_grow(self, model: Model | None) -> bool:
        excitation = self._excitation
        most = excitation.reach(self._side)
        if self._size >= most:
            return False
        noisy = max(excitation.unit_response * self._size, self._swing) < self._clear_swing
        if model is None and noisy:
            return self._elapsed > _GROWTH_PATIENCE_SAMPLES * self._sampler.period
        if model is None:
            return self._elapsed > _LONGEST_WAIT * self._deadline.at
        whole = self._side * most
        return noisy and excitation.plan(model, whole, self._elapsed).offset == whole
