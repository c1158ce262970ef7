"""Trying the new gains before they are kept."""

import math

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import Aborted
from gateway.commissioning.experiments.excitation import band_around
from gateway.commissioning.gains.law_check import law_so_far
from gateway.commissioning.monitoring.guards import SaturationGuard
from gateway.commissioning.result import Verification
from gateway.plc.conventions import BlockGains
from tuning_core import Gains, Identification, Prediction, predict
from tuning_core.diagnose.agreement import find_disagreement, find_unrest

_CLEAR_STEP = 25.0  # times the error of the fit
_OP_SHARE = 0.8  # of `test.step`, for the OP movement that the setpoint move will cause


async def verify(context: RunContext, found: Identification, numbers: BlockGains) -> None:
    """Raises `Aborted`, which brings the old gains back, unless the loop does as predicted."""
    if context.undo.original["mode"] == "manual":
        context.result.warnings.append(
            "The loop is in manual, so neither the new gains nor their units were tried. "
            "Check them on the HMI before it goes to automatic."
        )
        return
    context.enter("verifying")
    gains = context.block.convention.to_gains(numbers)
    prediction = await context.compute(
        predict, found.model, gains, context.block.convention.algorithm
    )
    trial = _Trial(context, found, gains, prediction)
    try:
        with context.sampler.guarded_by(SaturationGuard(context.loop)):
            finding = await (
                trial.move_setpoint() if context.loop.verify == "setpoint" else trial.watch()
            )
        # A term that was off until now, or numbers that hid a wrong unit, show only here.
        if (law := await law_so_far(context, numbers)).verdict == "differs":
            raise Aborted(f"With the new gains the block's {law.detail}")
    except Aborted as error:
        context.result.verification = Verification(False, str(error), trial.start, trial.step)
        raise
    context.result.verification = Verification(True, finding, trial.start, trial.step)


class _Trial:
    def __init__(
        self, context: RunContext, found: Identification, gains: Gains, prediction: Prediction
    ) -> None:
        self._context, self._sampler, self._found, self._gains = (
            context,
            context.sampler,
            found,
            gains,
        )
        self._response = prediction.setpoint
        self._sp = float(context.undo.original["sp"])
        self._noise = max(found.error, context.sampler.pv.noise)
        # A cancelled lag can leave a long faint tail. Trouble shows within a few cycles.
        cycle = 4 * (found.model.small_time + context.loop.block.scan)
        rise = float(self._response.time[(self._response.pv > 0.6).argmax()])
        window = min(self._response.settling_time, 6 * rise)
        self._window = min(
            max(window, 1.5 * cycle, 30 * context.sampler.period), context.test.timeout / 2
        )
        self.start, self.step = context.sampler.time, 0.0

    async def watch(self) -> str:
        await self._watch_for(3 * self._window)
        return f"The loop stayed calm for {3 * self._window:.3g} s."

    async def move_setpoint(self) -> str:
        await self._let_settle()
        if not (size := self._storable(self._step_size())):
            self._context.result.warnings.append(
                "SP could not be moved finely enough, so the new gains were only watched."
            )
            return await self.watch()
        outward = None
        for step, sp in ((size, self._sp + size), (-size, self._sp)):
            self.step = step
            await self._context.writer.change("sp", sp)
            self.start = self._sampler.recorder.written_at
            await self._run_for(self._window - self._sampler.since_write, sp, 2.5 * abs(size))
            fault = await self._context.compute(
                find_disagreement,
                self._sampler.recorder.trend(self.start - self._window / 10),
                self.start,
                step,
                self._found,
                self._gains,
                self._context.block.convention.algorithm,
            )
            if not fault:
                await self._context.writer.change("sp", self._sp)
                await self._sampler.run_for(self._window / 2 if sp != self._sp else 0)
                return f"A setpoint move of {step:+.3g} went as predicted."
            outward = outward or fault  # a passing load may have spoilt it: try the way back too
        raise Aborted(f"The new gains failed their trial: {outward}.")

    async def _let_settle(self) -> None:
        calm = 0.1 * abs(self._step_size()) + 2 * self._noise
        began, needed = self._sampler.time, self._window / 4
        calm_since, start_error = began, abs(self._sampler.pv.level - self._sp)
        while self._sampler.time - calm_since < needed:
            await self._run_for(0, self._sp, 3 * start_error + 2.5 * abs(self._step_size()))
            if abs(self._sampler.pv.level - self._sp) > calm:
                calm_since = self._sampler.time
            if self._sampler.time - began > 3 * self._window:
                return self._require_rest(began)
        return None

    async def _watch_for(self, seconds: float) -> None:
        began, start_error = self._sampler.time, abs(self._sampler.pv.level - self._sp)
        await self._run_for(seconds, self._sp, 3 * start_error + 2.5 * abs(self._step_size()))
        self._require_rest(began)

    def _require_rest(self, since: float) -> None:
        if fault := find_unrest(self._sampler.recorder.trend(since), self._noise):
            raise Aborted(f"The new gains failed their trial: {fault}.")

    async def _run_for(self, seconds: float, sp: float, most_error: float) -> None:
        """At least one sample. A runaway ends the trial at once."""
        until = self._sampler.time + seconds
        while True:
            state = await self._sampler.next()
            if self._context.undo.in_cascade:  # PV may lag by as much as the master has moved SP
                most_error, sp = most_error + abs(state.sp - sp), state.sp
            error = abs(self._sampler.pv.level - sp)
            if error > most_error + 8 * self._noise + self._swing_in_test:
                raise Aborted(f"The new gains failed their trial: PV ran {error:.3g} from SP.")
            if self._sampler.time >= until:
                return

    @property
    def _swing_in_test(self) -> float:
        """What the test's last moves may still have on their way through the dead time."""
        return 0.0 if self.step else float(self._found.fitted.pv.std())

    def _storable(self, step: float) -> float:
        """The step as the SP tag will hold it, or 0 if that is too coarse for it."""
        stored, undo = (
            self._context.block.stored("sp", self._sp + step),
            self._context.undo,
        )
        if _OP_SHARE * abs(stored - self._sp) > abs(step):
            return 0.0
        undo.expect_move("sp", stored - self._sp)
        return 0.0 if undo.matches("sp", stored, self._sp) else stored - self._sp

    def _step_size(self) -> float:
        """As small as the noise allows, and moving OP no more than the test was allowed to."""
        loop, test, response = self._context.loop, self._context.test, self._response
        op_per_sp = float(abs(response.op).max())
        most = test.step * (_OP_SHARE / op_per_sp if test.kind == "output_step" else 0.999)
        size = min(most, max(_CLEAR_STEP * self._noise, 0.4 * most))
        op = self._sampler.latest.op if self._sampler.latest else math.nan
        pv_band, op_band = band_around(self._sp, loop.pv_limits), band_around(op, loop.op_limits)

        # On the way back, OP swings past where it started by as much as it overshot.
        back = op_per_sp - abs(float(response.op[-1])) + 1e-9

        def room(side: int) -> float:
            rises = side * self._found.model.gain > 0
            op_room = min(abs(op_band[rises] - op) / op_per_sp, abs(op_band[not rises] - op) / back)
            return min(size, abs(pv_band[side > 0] - self._sp) / response.peak, op_room)

        side = max((1, -1), key=room)
        return side * room(side)
