"""`test.kind: setpoint_step`: SP is stepped, and the loop never leaves automatic."""

import math

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Refused
from gateway.commissioning.experiments.excitation import INSIDE, Excitation, Leg, edge
from gateway.commissioning.experiments.look import look_before_test
from gateway.commissioning.experiments.step_sequence import StepSequence
from gateway.commissioning.gains.law_check import refuse_wrong_law
from gateway.commissioning.messages import Unfit
from gateway.commissioning.monitoring.guards import Deadline, SaturationGuard
from gateway.commissioning.tolerances import band_around
from gateway.plc.block import LoopState
from tuning_core import Model

# A leg's length, in paces. It ends as soon as PV arrives, but a sluggish loop needs the longest.
_SHORTEST_LEG = 1.5
_LONGEST_LEG = 8.0
STEP_USED = 0.999  # of `test.step`, so that an SP stays within it as the block rounds it


class SetpointStep:
    def __init__(self, context: RunContext) -> None:
        self._context = context

    def require_suitable(self, state: LoopState) -> None:
        if state.mode == "cascade":
            raise Refused(Unfit.IN_CASCADE())
        if not state.automatic:
            raise Refused(Unfit.NEEDS_AUTOMATIC())

    async def run(self) -> None:
        context = self._context
        deadline = Deadline(context.test.timeout)
        with context.sampler.guarded_by(deadline, SaturationGuard(context.loop)):
            found = await look_before_test(context, deadline)
            excitation = SetpointExcitation(context, context.test.step, found)
            steps = StepSequence(context, excitation, deadline)
            await steps.first_leg()
            await refuse_wrong_law(context)
            await steps.swing()
            await steps.step_back()
        await steps.watch_return()

    async def provoke_block(self, model: Model, seconds: float) -> None:
        state = await self._context.sampler.now()
        await pulse_setpoint(self._context, state, self._context.test.step, seconds)

    def largest_setpoint_move(self, op_per_sp: float) -> float:
        return STEP_USED * self._context.test.step


async def pulse_setpoint(
    context: RunContext, state: LoopState, most: float, seconds: float
) -> None:
    """Move SP by up to `most` for so long, or until a neighbour is short of room, and back."""
    if context.surroundings.is_short_of_room:
        await context.sampler.run_for(seconds)  # it may have room again for the next try
        return
    excitation = SetpointExcitation(context, most, state)
    side = max((1, -1), key=excitation.reach)
    context.undo.expect_move("sp", excitation.reach(side))
    await excitation.move(side * excitation.reach(side))
    until = context.sampler.time + seconds
    while context.sampler.time < until and not context.surroundings.is_short_of_room:
        await context.sampler.next()
    await excitation.move(0.0)
    await context.sampler.run_for(seconds)


class SetpointExcitation(Excitation):
    setting = "sp"
    unit_response = 1.0

    def __init__(self, context: RunContext, step: float, found: LoopState) -> None:
        super().__init__(context, step, found)
        self.base = found.sp
        self._op_band = band_around(found.op, context.loop.op_limits)
        self._kp = abs(context.block.convention.to_gains(found.gains).kp)

    def reach(self, side: int) -> float:
        pv_room = side * (edge(self.band, side) - self.base)
        kick_room = self._op_room(side * self.sign) / self._kp if self._kp else math.inf
        return max(0.0, min(self.step * INSIDE, pv_room, kick_room))

    def pv_side(self, side: int, model: Model | None) -> float:
        return side

    def pv_rate(self, model: Model, size: float, first_leg_time: float) -> float:
        return size / first_leg_time  # the controller, not the process, sets the pace

    def plan(self, model: Model, offset: float, pace: float) -> Leg:
        if not model.integrating:
            room = self._op_room(offset * model.gain) * abs(model.gain)
            offset = math.copysign(min(abs(offset), room), offset)
        return Leg(offset, _SHORTEST_LEG * pace, _LONGEST_LEG * pace)

    def return_leg(self, model: Model, size: float, pace: float) -> Leg | None:
        return None

    async def take(self) -> None:
        """The loop stays in automatic."""

    def _op_room(self, side: float) -> float:
        return abs(edge(self._op_band, side) - self.found.op)
