"""Trying the new gains before they are kept."""

import math

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Aborted
from gateway.commissioning.experiments.excitation import edge
from gateway.commissioning.experiments.kinds import experiment_for
from gateway.commissioning.gains.design import gate
from gateway.commissioning.gains.law_check import law_so_far
from gateway.commissioning.messages import Caution, Decision, Trial
from gateway.commissioning.monitoring.guards import SaturationGuard
from gateway.commissioning.monitoring.rest import await_settling
from gateway.commissioning.result import Verification
from gateway.commissioning.tolerances import band_around
from gateway.plc.conventions import BlockGains
from tuning_core import Gains, Identification, Message, Response
from tuning_core.diagnose.agreement import (
    find_disagreement,
    find_swinging,
    find_unrest,
    possible_algorithms,
    setpoint_responses,
)

# The window in which a response is watched. A cancelled lag can leave a long faint tail, but
# trouble shows within a few cycles.
_RISEN = 0.6  # of a setpoint move: about one time constant
_MOST_RISES = 6.0
_CYCLE = 4.0  # small times: the period at which a loop with too much gain swings
_FEWEST_CYCLES = 1.5
_FEWEST_SAMPLES = 30
_WATCH = 3.0  # windows, where SP is not moved, or for the loop to settle before it is
_CALM_SPELL = 1 / 4  # of a window
_LEAD_IN = 1 / 10  # of a window, which gives the level before the move

# The setpoint move
_CLEAR_STEP = 25.0  # times the error of the fit: enough to judge an overshoot by
_LEAST_STEP = 0.4  # of what is allowed, so that a little friction does not spoil a quiet loop's
_COARSEST_ROUNDING = 0.8  # the share of the stored move that must have been asked for
_CALM_ERROR = 0.1  # of the move
_RAMP_TIME = 0.5  # small times for OP at its rate limit, so that the prediction still holds

# With `goal: averaging`, as shares of the room that PV has
_FLOATING_STEP = 0.1  # which leaves the room for the stated load
_FLOATING_NOISE = 0.05  # loads move such a level all day, and that is no swing

_NEIGHBOUR_SWING = 0.1  # of its largest error, taken as noise: a trial may well make it ring a bit

# What counts as a runaway: far more error than a stable loop could show.
_RUNAWAY_STEPS = 2.5
_RUNAWAY_GROWTH = 3.0  # times the error at the start
_RUNAWAY_NOISE = 8.0  # standard deviations


async def verify(context: RunContext, found: Identification, numbers: BlockGains) -> None:
    """Raises `Aborted`, which brings the old gains back, unless the loop does as predicted."""
    if context.undo.original["mode"] == "manual":
        context.result.warnings.append(Caution.UNTRIED_IN_MANUAL())
        return
    context.enter("verifying")
    convention = context.block.convention
    gains = convention.to_gains(numbers)
    responses = await _expected_responses(context, found, gains)
    trial = _Trial(context, found, responses)
    began = context.sampler.time
    try:
        with context.sampler.guarded_by(SaturationGuard(context.loop)):
            if context.tuning.goal == "averaging":
                finding = await trial.let_float()
            elif context.loop.verify == "setpoint":
                finding = await trial.move_setpoint()
            else:
                finding = await trial.watch()
        await await_settling(context)
        _require_calm_neighbours(context, began)
        # A term that was off until now, or numbers that hid a wrong unit, show only here.
        if (law := await law_so_far(context, numbers)).verdict == "differs":
            raise Aborted(Trial.TRIAL_WRONG_LAW(**law.figures))
        if context.block.convention.algorithm != convention.algorithm:  # a filter showed only now
            verdict = await gate(context, found, gains)
            if not verdict.accepted:
                raise Aborted(Decision.FAILS_GATE(faults="; ".join(verdict.reasons)))
    except Aborted as error:
        handled = [each.neighbour.name for each in context.surroundings.inside if each.was_handled]
        if handled and Trial.TRIAL_FAILED.matches(error.reason):
            reason = Trial.TRIAL_SPOILT(others=" and ".join(handled))
            context.result.verification = Verification(False, reason, trial.start, trial.step)
            raise Aborted(reason) from error
        context.result.verification = Verification(False, error.reason, trial.start, trial.step)
        raise
    context.result.verification = Verification(True, finding, trial.start, trial.step)


async def _expected_responses(
    context: RunContext, found: Identification, gains: Gains
) -> list[Response]:
    """To a step of SP: first as the block is configured, and then with other weights."""
    algorithm = context.block.convention.algorithm
    algorithms = [algorithm, *possible_algorithms(algorithm)]
    alone = await context.compute(setpoint_responses, found.model, gains, algorithms)
    if placement := context.result.placement:
        seconds = float(alone[0].time[-1])
        return await context.compute(placement.setpoint_responses, gains, algorithms, seconds)
    return alone


def _require_calm_neighbours(context: RunContext, since: float) -> None:
    """Each is held against how it strayed before, since a unit has slow swings of its own."""
    trends = context.surroundings.trends(since)
    for each in context.surroundings.inside:
        name = each.neighbour.name
        if name in trends and each.error and len(trends[name]) > _FEWEST_SAMPLES:
            usual = max(each.pv.tracker.noise, each.first_error, context.usual_errors.get(name, 0))
            least = _NEIGHBOUR_SWING * each.peak_error
            if fault := find_swinging(trends[name], max(usual, least)):
                raise Aborted(Trial.TRIAL_UPSET_NEIGHBOUR(other=name, fault=fault))


def _not_predicted(found: Identification) -> float:
    """How far PV strays from a linear prediction, through no fault of the gains."""
    error = max(found.error, found.wander)
    if found.cycle:
        error += found.cycle.amplitude
    if found.valve:
        lasting = found.model.small_time if found.model.integrating else 1.0
        error += abs(found.model.gain) * lasting * found.valve.band / 2
    return error


class _Trial:
    def __init__(
        self, context: RunContext, found: Identification, responses: list[Response]
    ) -> None:
        self._context = context
        self._sampler = context.sampler
        self._found = found
        self._responses = responses
        self._response = responses[0]
        self._sp = float(context.undo.original["sp"])
        self._conditioning = context.block.convention.conditioning
        astray = _not_predicted(found) + self._conditioning.deadband
        self._usual = max(astray, context.usual_errors.get(context.result.loop, 0.0))
        self._noise = max(self._usual, context.sampler.pv.noise)
        cycle = _CYCLE * (found.model.small_time + context.loop.block.scan)
        rise = float(self._response.time[(self._response.pv > _RISEN).argmax()])
        window = min(self._response.settling_time, _MOST_RISES * rise)
        window = max(window, _FEWEST_CYCLES * cycle, _FEWEST_SAMPLES * context.sampler.period)
        self._window = min(window, context.test.timeout / 2)
        self.start = context.sampler.time
        self.step = 0.0

    async def watch(self) -> Message:
        began = self._sampler.time
        seconds = _WATCH * self._window
        await self._run_for(seconds, self._sp, self._most_error_from(self._error))
        self._require_rest(began)
        return Trial.STAYED_CALM(seconds=seconds)

    async def move_setpoint(self) -> Message:
        await self._let_settle()
        if not (size := self._storable(self._step_size())):
            self._context.result.warnings.append(Caution.ONLY_WATCHED())
            return await self.watch()
        outward_fault = await self._try_move(size, self._sp + size)
        if not outward_fault:
            await self._context.writer.change("sp", self._sp)
            await self._sampler.run_for(self._window / 2)
        elif await self._try_move(-size, self._sp):  # a passing load may have spoilt the first
            raise Aborted(Trial.TRIAL_FAILED(fault=outward_fault))
        return Trial.AS_PREDICTED(step=self.step)

    async def let_float(self) -> Message:
        """An averaging level seldom rests and follows every load, so no prediction would hold.

        The guards keep it within its limits. SP moves a little, so that the block shows its law.
        """
        context, began = self._context, self._sampler.time
        if context.loop.verify == "setpoint":
            size = self._step_size()
            most = _FLOATING_STEP * context.tuning.room
            self.step = self._storable(math.copysign(min(abs(size), most), size))
        if self.step:
            await context.writer.change("sp", self._sp + self.step)
        await self._sampler.run_for(self._window)
        if self.step:
            await context.writer.change("sp", self._sp)
        await self._sampler.run_for(self._window / 2)
        noise = max(self._noise, _FLOATING_NOISE * context.tuning.room)
        if fault := find_swinging(self._sampler.recorder.trend(began), noise):
            raise Aborted(Trial.TRIAL_FAILED(fault=fault))
        return Trial.STAYED_INSIDE(seconds=self._sampler.time - began)

    @property
    def _error(self) -> float:
        return abs(self._sampler.pv.level - self._sp)

    def _most_error_from(self, start_error: float) -> float:
        return _RUNAWAY_GROWTH * start_error + _RUNAWAY_STEPS * abs(self._step_size())

    async def _try_move(self, step: float, sp: float) -> str | None:
        """How the response to a move of `step`, to `sp`, differs from the prediction."""
        self.step = step
        await self._context.writer.change("sp", sp)
        self.start = self._sampler.recorder.written_at
        seconds = self._window - self._sampler.since_write
        await self._run_for(seconds, sp, _RUNAWAY_STEPS * abs(step))
        trend = self._sampler.recorder.trend(self.start - _LEAD_IN * self._window)
        scan = self._context.block.scan
        return await self._context.compute(
            find_disagreement, trend, self.start, step, self._responses, self._usual, scan
        )

    async def _let_settle(self) -> None:
        calm = _CALM_ERROR * abs(self._step_size()) + 2 * self._noise
        began = calm_since = self._sampler.time
        start_error = self._error
        while self._sampler.time - calm_since < _CALM_SPELL * self._window:
            await self._run_for(0, self._sp, self._most_error_from(start_error))
            if self._error > calm:
                calm_since = self._sampler.time
            if self._sampler.time - began > _WATCH * self._window:
                self._require_rest(began)
                return

    def _require_rest(self, since: float) -> None:
        if fault := find_unrest(self._sampler.recorder.trend(since), self._noise):
            raise Aborted(Trial.TRIAL_FAILED(fault=fault))

    async def _run_for(self, seconds: float, sp: float, most_error: float) -> None:
        """At least one sample. A runaway ends the trial at once."""
        until = self._sampler.time + seconds
        while True:
            state = await self._sampler.next()
            if self._context.undo.in_cascade:  # PV may lag by as much as the master has moved SP
                most_error += abs(state.sp - sp)
                sp = state.sp
            error = abs(self._sampler.pv.level - sp)
            if error > most_error + _RUNAWAY_NOISE * self._noise + self._swing_in_test:
                raise Aborted(Trial.TRIAL_RAN_AWAY(error=error))
            if self._sampler.time >= until:
                return

    @property
    def _swing_in_test(self) -> float:
        """What the test's last moves may still have on their way through the dead time."""
        return 0.0 if self.step else float(self._found.fitted.pv.std())

    def _storable(self, step: float) -> float:
        """The step as the SP tag will hold it, or 0 if that is too coarse for it."""
        undo = self._context.undo
        stored = self._context.block.stored("sp", self._sp + step)
        if _COARSEST_ROUNDING * abs(stored - self._sp) > abs(step):
            return 0.0
        undo.expect_move("sp", stored - self._sp)
        return 0.0 if undo.matches("sp", stored, self._sp) else stored - self._sp

    def _step_size(self) -> float:
        """As small as the noise allows, and moving OP no more than the test was allowed to."""
        loop = self._context.loop
        response = self._response
        op_per_sp = float(abs(response.op).max())
        most = experiment_for(self._context).largest_setpoint_move(op_per_sp)
        if rate := self._conditioning.rate_limit:
            most = min(most, rate * _RAMP_TIME * self._found.model.small_time / op_per_sp)
        size = min(most, max(_CLEAR_STEP * self._noise, _LEAST_STEP * most))
        op = self._sampler.latest.op if self._sampler.latest else math.nan
        pv_band = band_around(self._sp, loop.pv_limits)
        op_band = band_around(op, loop.op_limits)
        # On the way back, OP swings past where it started by as much as it overshot.
        back = op_per_sp - abs(float(response.op[-1]))

        def room(side: int) -> float:
            op_side = side * self._found.model.gain
            pv_room = abs(edge(pv_band, side) - self._sp) / response.peak
            op_room = abs(edge(op_band, op_side) - op) / op_per_sp
            room_back = abs(edge(op_band, -op_side) - op) / back if back else math.inf
            return min(size, pv_room, op_room, room_back)

        side = max((1, -1), key=room)
        return side * room(side)
