"""`test.kind: output_step`: the loop goes to manual, and OP is stepped."""

import math

import numpy as np

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Refused
from gateway.commissioning.experiments.excitation import INSIDE, Excitation, Leg, edge
from gateway.commissioning.experiments.legs import SHORTEST_LEG_SAMPLES
from gateway.commissioning.experiments.look import look_before_test
from gateway.commissioning.experiments.setpoint_step import pulse_setpoint
from gateway.commissioning.experiments.step_sequence import StepSequence
from gateway.commissioning.messages import Unfit
from gateway.commissioning.monitoring.guards import Deadline
from gateway.plc.block import LoopState
from gateway.plc.tag_check import roles_written
from tuning_core import Model
from tuning_core.identification.planning import forecast
from tuning_core.identification.record import white_noise
from tuning_core.identification.runaway import describe_runaway

_OP_SHARE = 0.8  # of `test.step`, for what an SP move does to OP: the rest is for model error
_LEVEL_SAMPLES = 28  # of the first look, whose mean has a fifth of the noise
_LEVEL_DEVIATIONS = 3.0  # of OP's noise: what differs by more is on its way somewhere
_LEVEL_IN_A_CYCLE = 0.5  # of `test.step`, likewise for a loop that cycles
_SHRINK = 0.8  # of a leg that would take PV out of its band
_MOST_SHRINKS = 25  # which leaves under 1 % of the leg
_RETURN_LENGTHS = np.arange(1, 41) / 20  # in paces: the lengths tried for the leg back
_SOON_BACK = 1 / 3  # with this share of its time in dead time and small lags, PV returns unaided


class OutputStep:
    def __init__(self, context: RunContext) -> None:
        self._context = context

    def require_suitable(self, state: LoopState) -> None:
        """Any mode will do."""

    async def run(self) -> None:
        context = self._context
        deadline = Deadline(context.test.timeout)
        with context.sampler.guarded_by(deadline):
            found = await look_before_test(context, deadline)
            excitation = OutputExcitation(context, context.test.step, found)
            steps = StepSequence(context, excitation, deadline)
            await steps.first_leg()
            await steps.swing()
            await steps.step_back()
        await steps.watch_return()

    async def provoke_block(self, model: Model, seconds: float) -> None:
        context = self._context
        state = await context.sampler.now()
        if context.undo.original["mode"] == "auto" and "sp" in roles_written(context.block):
            lasting = abs(model.gain) * (seconds if model.integrating else 1)
            op_per_sp = max(1 / lasting, self._kick(state))  # in the end, or at once
            await pulse_setpoint(context, state, self.largest_setpoint_move(op_per_sp), seconds)
        else:
            await self._displace_output(state, model, seconds)

    def largest_setpoint_move(self, op_per_sp: float) -> float:
        return self._context.test.step * _OP_SHARE / op_per_sp

    def _kick(self, state: LoopState) -> float:
        """How far OP jumps, at most, when SP steps by 1."""
        convention = self._context.block.convention
        gains = convention.to_gains(state.gains)
        algorithm = convention.algorithm
        spread_over = algorithm.law(gains).filter_time + algorithm.scan or 1.0
        return abs(gains.kp + algorithm.derivative_weight * gains.kd / spread_over)

    async def _displace_output(self, state: LoopState, model: Model, seconds: float) -> None:
        """Where SP is not ours to move: hand the block an OP that is off, then the right one."""
        context = self._context
        excitation = OutputExcitation(context, context.test.step, state)
        side = excitation.roomier_side()
        leg = excitation.plan(model, side * excitation.reach(side), seconds)
        for op in (excitation.base + leg.offset, excitation.base):
            await context.writer.go_manual()
            await context.writer.change("op", op)
            await context.writer.leave_manual()
            await context.sampler.run_for(seconds)


class OutputExcitation(Excitation):
    setting = "op"

    def __init__(self, context: RunContext, step: float, found: LoopState) -> None:
        super().__init__(context, step, found)
        self.base = found.op
        self.unit_response = context.loop.pv_span / context.loop.op_span

    def reach(self, side: int) -> float:
        room = side * (edge(self.context.loop.op_limits, side) - self.base)
        return max(0.0, min(self.step, room) * INSIDE)

    def pv_side(self, side: int, model: Model | None) -> float:
        return side * (math.copysign(1, model.gain) if model else self.sign)

    def pv_rate(self, model: Model, size: float, first_leg_time: float) -> float:
        if model.integrating:
            return abs(model.gain) * size
        lag = model.total_time - model.small_time
        return abs(model.gain) * size / lag if lag else math.inf

    def plan(self, model: Model, offset: float, pace: float) -> Leg:
        sampler = self.context.sampler
        trend = self.context.test_trend()
        outward = self.pv_side(1 if offset > 0 else -1, model)
        shortest = 2 * model.small_time + SHORTEST_LEG_SAMPLES * sampler.period
        for _ in range(_MOST_SHRINKS):
            course = forecast(model, trend, self.base + offset, pace, self.base)
            furthest = course.max() if outward > 0 else course.min()
            if not self.is_past_band(furthest, outward):
                break
            if pace > shortest:
                pace *= _SHRINK  # a ramp is bounded by a shorter pulse
            else:
                offset *= _SHRINK
        return Leg(offset, pace, pace)

    def return_leg(self, model: Model, size: float, pace: float) -> Leg | None:
        if not model.integrating and model.small_time > _SOON_BACK * model.total_time:
            return None
        trend = self.context.test_trend()
        astray = forecast(model, trend, self.base, 0.0, self.base)[-1] - self.found.pv
        side = -1 if astray * model.gain > 0 else 1
        offset = side * min(size, self.reach(side))
        for hold in (pace * _RETURN_LENGTHS).tolist():
            left = forecast(model, trend, self.base + offset, hold, self.base)[-1] - self.found.pv
            if left * astray <= 0:
                return Leg(offset, hold, hold)
        return None

    def require_safe_for(self, model: Model) -> None:
        if model.runaway:
            self.context.result.findings.append(describe_runaway(model))
            raise Refused(Unfit.RUNS_AWAY())

    async def take(self) -> None:
        """The test centres on the OP that holds the process, which no one noisy sample is."""
        recorded = self.context.sampler.recorder.trend()
        recent = recorded.op[np.isfinite(recorded.pv)][-_LEVEL_SAMPLES:]
        self.base = await self.context.writer.go_manual()
        if not self.found.automatic:
            return
        if self.context.mean_op is not None:
            level, reach = self.context.mean_op, _LEVEL_IN_A_CYCLE * self.step
        else:
            level, reach = float(recent.mean()), _LEVEL_DEVIATIONS * white_noise(recent)
        self.base += float(np.clip(level - self.base, -reach, reach))
