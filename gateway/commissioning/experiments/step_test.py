"""The step test. It knows nothing of the process's speed, and adapts as it learns.

It starts with a small move and waits until the response has shown its shape. Then it swings to
either side in legs, and stops as soon as the gains are well enough known.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Aborted
from gateway.commissioning.experiments.excitation import (
    Excitation,
    Leg,
    OutputExcitation,
    SetpointExcitation,
)
from gateway.commissioning.gains.law_check import refuse_wrong_law
from gateway.commissioning.monitoring.guards import Deadline, SaturationGuard, running_patience
from gateway.config import StepTestConfig
from tuning_core import Model
from tuning_core.identification.fit import sketch
from tuning_core.identification.planning import Review, review
from tuning_core.identification.screening import NO_RESPONSE

_NOISE_SAMPLES = 30
_FIRST_SHARE = 0.4  # of the most that may be moved
_CLEAR_SWING = 100.0  # in standard deviations of the noise: a larger move adds little
_GOOD_SPREAD = 0.05
_GOOD_GAIN_INTERVAL = 1.3  # the ratio of its ends
_MOST_LEGS = 14

Result = TypeVar("Result")


async def step_test(context: RunContext, test: StepTestConfig) -> None:
    """Leaves the loop as it was found, and the test in the sampler's trend."""
    sampler = context.sampler
    deadline = Deadline(0.0, test.timeout, "test")
    stays_in_auto = [SaturationGuard(context.loop)] if test.kind == "setpoint_step" else []
    with sampler.guarded_by(deadline, *stays_in_auto):
        await measure_noise(context)
        await refuse_wrong_law(context, early=True)
        found = replace(await sampler.now(), pv=sampler.pv.level)
        excitation = (OutputExcitation if test.kind == "output_step" else SetpointExcitation)(
            context, test.step, found
        )
        steps = _Steps(context, excitation, deadline)
        await excitation.take()
        await steps.first_leg()
        if stays_in_auto:
            await refuse_wrong_law(context)
        await steps.swing()
        context.enter("stepping back")
        await steps.come_home()
    context.enter("watching the return")
    await sampler.run_for(min(1.5 * steps.time_scale, steps.elapsed / 2))


async def measure_noise(context: RunContext) -> None:
    context.enter("measuring the noise")
    period = context.sampler.period
    proof = 1.3 * running_patience(period) if context.loop.tags.running else 0.0
    await context.sampler.run_for(max(_NOISE_SAMPLES * period, proof))
    while not context.sampler.pv.knows_noise:  # the server is slower than the sample period
        await context.sampler.next()


class _Steps:
    def __init__(self, context: RunContext, excitation: Excitation, deadline: Deadline) -> None:
        self._context, self._sampler, self._excitation = context, context.sampler, excitation
        self._deadline = deadline
        self._side = excitation.roomier_side()
        self._size = _FIRST_SHARE * excitation.reach(self._side)
        self._noise = context.sampler.pv.noise
        self._start = context.sampler.time
        self._swing = 0.0
        self._stretch = 1.0
        self._upsets = 0
        self.time_scale = math.inf
        """The process's total time or, for a ramp, how long it takes to stand out clearly."""

    @property
    def elapsed(self) -> float:
        return self._sampler.time - self._start

    async def first_leg(self) -> None:
        excitation, sampler = self._excitation, self._sampler
        self._context.enter(f"stepping {excitation.setting.upper()}")
        self._deadline.cause = NO_RESPONSE
        await excitation.move(self._side * self._size)
        model, wait = None, 12 * sampler.period
        while True:
            at_edge = await self._hold(Leg(0, wait, wait), model, either_way=True)
            earlier, model = model, await self._compute(model, sketch, sampler.recorder.trend())
            if model and (at_edge or self._shape_is_seen(earlier, model)):
                break
            if model:
                self._deadline.cause = "the response had not yet shown its shape"
            if not at_edge and self._should_grow(model):
                self._size = excitation.reach(self._side)
                await excitation.move(self._side * self._size)
            wait = max(4 * sampler.period, self.elapsed * (0.12 if model else 0.25))
        wanted = self._size * _CLEAR_SWING * self._noise / (self._swing + 1e-300)
        self._size = max(self._size, min(wanted, excitation.step))
        self._longest_ramp = self.elapsed if at_edge else self._deadline.at / 6
        self._first_leg_time = self.elapsed
        self._learn(model)

    async def swing(self) -> None:
        self._deadline.cause = "the gains were not yet well enough known"
        algorithm = self._context.block.convention.algorithm
        still_legs = 0
        for count in range(2, _MOST_LEGS + 1):
            self._context.enter(f"stepping {self._excitation.setting.upper()}, leg {count}")
            self._side = -self._side
            offset = self._side * min(self._size, self._excitation.reach(self._side))
            leg = self._excitation.plan(self._model, offset, self._pace)
            began = self._sampler.time
            await self._excitation.move(leg.offset)
            await self._sampler.next()
            await self._hold(leg, self._model)
            trend = self._sampler.recorder.trend()
            in_leg = trend.pv[(trend.time >= began) & np.isfinite(trend.pv)]
            still_legs = 0 if np.ptp(in_leg) else still_legs + 1
            if still_legs == 3:  # even a sensor that reports only changes would have shown one
                raise Aborted("PV is frozen: it has not changed at all through three moves.")
            if still_legs or self.elapsed < 1.8 * self.time_scale:
                continue
            seen = await self._compute(self._model, review, trend, self._context.tuning, algorithm)
            if self._is_enough(seen):
                return
            self._size = max(self._size, min(2 * self._size, self._excitation.step))

    async def come_home(self) -> None:
        if leg := self._excitation.homing(self._model, self._size, self._pace):
            await self._excitation.move(leg.offset)
            await self._sampler.run_for(leg.shortest - self._sampler.since_write)
        await self._excitation.release()

    @property
    def _pace(self) -> float:
        """A leg's length: about half a cycle at the frequency where the loop will work."""
        half_cycle = min(self._model.total_time, 3 * self._model.small_time)
        pace = self._stretch * max(half_cycle, 0.6 * self.time_scale, 10 * self._sampler.period)
        return min(pace, (self._deadline.at - self._sampler.time) / 4)

    def _learn(self, model: Model) -> None:
        self._model = model
        self._sampler.pv.dead_time = model.small_time
        lag = model.total_time - model.small_time
        rate = abs(model.gain) * self._size / (1.0 if model.integrating else lag or 1e-9)
        if self._excitation.setting == "sp":  # the controller, not the process, sets the pace
            rate = self._size / self._first_leg_time
        ramp = min(_CLEAR_SWING * self._noise / rate, self._longest_ramp)
        ramp = max(
            ramp, (2 if model.integrating else 5) * model.small_time, 20 * self._sampler.period
        )
        self.time_scale = ramp if model.integrating else min(model.total_time, ramp)

    async def _hold(self, leg: Leg, model: Model | None, either_way: bool = False) -> bool:
        """Sample through a leg. True if it was cut short because PV neared the edge of its band."""
        sampler, excitation = self._sampler, self._excitation
        began = sampler.time - (0.0 if either_way else sampler.since_write)
        level = excitation.found.pv if either_way else sampler.pv.level
        outward = excitation.pv_side(self._side, model)
        lookahead = model.small_time if model else self.elapsed / 2
        while (held := sampler.time - began) < leg.longest:
            await sampler.next()
            self._swing = abs(sampler.pv.level - level)
            if either_way and not model and self._swing < 5 * self._noise:
                sampler.pv.dead_time = self.elapsed
            ahead = sampler.pv.ahead(min(lookahead, self.elapsed / 2))
            for side in (1, -1) if either_way else (outward,):
                if side * (ahead - excitation.band[side > 0]) > 0 and held > 3 * sampler.period:
                    return True
            arrived = abs(sampler.pv.level - excitation.base - leg.offset) < 0.3 * abs(leg.offset)
            if held >= leg.shortest and (arrived or self._swing > _CLEAR_SWING * self._noise):
                break
        return False

    async def _compute(
        self, model: Model | None, function: Callable[..., Result], *args: Any
    ) -> Result:
        """The leg runs on meanwhile, and busy workers can make that longer than PV can bear."""
        excitation, outward = self._excitation, self._excitation.pv_side(self._side, model)

        async def retreat_at_the_edge() -> None:
            ahead = self._sampler.pv.ahead(model.small_time if model else 0.0)
            if excitation.offset and outward * (ahead - excitation.band[outward > 0]) > 0:
                await excitation.move(0.0)

        return await self._context.compute(function, *args, react=retreat_at_the_edge)

    def _shape_is_seen(self, earlier: Model | None, model: Model) -> bool:
        """Two sketches in a row agree, and PV has bent over or has ramped far enough."""
        if not earlier or earlier.gain * model.gain < 0:
            return False
        if (
            model.gain * self._excitation.sign < 0
        ):  # against the block's action: an inverse response?
            return self.elapsed > 15 * model.total_time + 100 * self._sampler.period
        if self.elapsed > 1.25 * max(model.total_time, earlier.total_time):
            return True
        far_enough = self._swing > _CLEAR_SWING * self._noise
        running_late = self._sampler.time > self._deadline.at / 3
        return (far_enough or running_late) and self.elapsed > 3 * model.small_time

    def _should_grow(self, model: Model | None) -> bool:
        excitation = self._excitation
        most = excitation.reach(self._side)
        expected = max(excitation.unit_response * self._size, self._swing)
        noisy = expected < _CLEAR_SWING * self._noise
        if model is None:
            patience = 60 * self._sampler.period if noisy else self._deadline.at / 6
            return self._size < most and self.elapsed > patience
        fits = excitation.plan(model, self._side * most, self.elapsed).offset == self._side * most
        return self._size < most and noisy and fits

    def _is_enough(self, seen: Review) -> bool:
        if seen.found is None:
            self._stretch *= 1.3
            return self.elapsed > 12 * self.time_scale
        self._learn(seen.found.model)
        if self._deadline.at - self._sampler.time < 1.5 * self.time_scale:
            return True  # no time for another leg: the gate will judge what there is
        upsets, self._upsets = self._upsets, max(self._upsets, len(seen.found.upsets))
        if self._upsets > upsets:
            self._context.enter("repeating a stretch that a disturbance spoilt")
            return False
        # The longer a test has run, the less one more leg would add.
        leniency = max(1.0, self.elapsed / (3 * self.time_scale)) ** 3
        low, high = np.sort(np.abs(seen.found.intervals["gain"]))
        if not self._model.integrating and high > low * _GOOD_GAIN_INTERVAL**leniency:
            self._stretch = min(1.5 * self._stretch, 3.0)
            return self.elapsed > 10 * self.time_scale
        return seen.spread < _GOOD_SPREAD * leniency and self.elapsed > 1.8 * self.time_scale
