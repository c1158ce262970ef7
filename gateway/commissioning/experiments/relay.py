"""`test.kind: relay`: the loop goes to manual, and OP switches as PV crosses a band.

The relay starts small and grows. Its cycles show a process at one frequency, and little of the
steady gain, of a curve or of friction. So a process that settles then gets a few long half cycles,
planned as a step test's legs are. One that ramps or runs away stays under the relay throughout,
with an ever wider band.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from gateway.commissioning.context import RunContext
from gateway.commissioning.errors import OutOfRoom
from gateway.commissioning.experiments.look import look_before_test
from gateway.commissioning.experiments.output_step import OutputExcitation, OutputStep
from gateway.commissioning.experiments.relay_switch import RelaySwitch
from gateway.commissioning.experiments.step_sequence import StepSequence
from gateway.commissioning.experiments.stopping import StoppingRule
from gateway.commissioning.messages import Caution, Progress
from gateway.commissioning.monitoring.guards import Deadline
from tuning_core import Identification, Model
from tuning_core.identification.fit import rough_model
from tuning_core.identification.planning import fit_so_far, review

_MOST_CYCLES = 16  # by then more add little, whatever is still in doubt
_CYCLES_IN_RESERVE = 4  # the next may be twice as long, and the way back must fit too
_SETTLES_WITHIN = 3.0  # half cycles: a longer lag may yet be a ramp, or a runaway
_WIDENING = 1.3  # of PV's peaks: an unstable pole must show before it can outrun the step
_RECOVERABLE_SHARE = 0.35  # of the deviation from which the step could just hold a runaway
# A ramp has been followed far enough to show a pole once both of these are reached.
_CLEAR_AMPLITUDE = 30.0  # standard deviations of the noise
_LONG_HALF = 5.0  # small times, of which the narrowest band gives two
_LONGEST_HALF = 1 / 30  # of the timeout
_SMALL_SHARES = (0.15, 0.3, 0.5)  # of the step, for cycles that show a valve's friction
_RETURN_WATCH = 1.5  # half cycles in which the return to automatic is recorded

Result = TypeVar("Result")


class Relay(OutputStep):
    """Away from the test itself, it treats the block as an output step does."""

    async def run(self) -> None:
        context = self._context
        deadline = Deadline(context.test.timeout)
        with context.sampler.guarded_by(deadline):
            found = await look_before_test(context, deadline)
            excitation = OutputExcitation(context, context.test.step, found)
            cycles = Cycles(context, excitation, deadline)
            ending: Cycles | StepSequence = cycles
            try:
                if model := await cycles.run():
                    relay = cycles.relay
                    excitation.step = min(excitation.step, relay.safe_size(model.gain))
                    steps = StepSequence(context, excitation, deadline)
                    await steps.follow_on(model, relay.half_cycle, relay.was_strained)
                    await steps.swing()
                    ending = steps
            except OutOfRoom as error:  # the gate will judge what there is
                context.result.warnings.append(Caution.TEST_CUT_SHORT(cause=error.reason))
            await ending.step_back()
        await ending.watch_return()


class Cycles:
    """Sets the relay's amplitude and band from one cycle to the next, and says when to stop."""

    def __init__(
        self, context: RunContext, excitation: OutputExcitation, deadline: Deadline
    ) -> None:
        self.relay = RelaySwitch(context, excitation, deadline)
        self._context = context
        self._sampler = context.sampler
        self._excitation = excitation
        self._deadline = deadline
        self._stopping = StoppingRule(looks_for_curve=False, op_span=context.loop.op_span)
        self._found: Identification | None = None

    async def run(self) -> Model | None:
        """Returns a rough model if the process settles, and None once the test is complete."""
        await self._excitation.take()
        self._context.enter("switching OP")
        await self.relay.start()
        await self.relay.run(1)  # from rest, so it shows no peak
        if model := await self._cycle_until_known():
            return model
        await self._measure_friction()
        await self.relay.run_to_centre()
        return None

    async def step_back(self) -> None:
        self._context.enter("stepping back")
        await self._excitation.release()

    async def watch_return(self) -> None:
        self._context.enter("watching the return")
        await self._sampler.run_for(_RETURN_WATCH * max(self.relay.halves, default=0.0))

    async def _cycle_until_known(self) -> Model | None:
        relay = self.relay
        wide_cycles = 0
        model = None
        await relay.run(1)
        for _ in range(_MOST_CYCLES):
            if not self._has_time_for(_CYCLES_IN_RESERVE):
                break
            model = await self._sketch() or model
            # Without a model, the crossings may be a load's, with the response still to come.
            if (model or relay.is_past_dead_time) and relay.grow():
                await relay.run(1)  # the move that is under way was made at the old amplitude
            elif model and self._settles(model):
                return model
            elif not self._widen(model):
                wide_cycles += 1
                if await self._is_enough(wide_cycles):
                    break
            await relay.run(2)
        return None

    async def _sketch(self) -> Model | None:
        """A curve, a sticky valve or a load may spoil the rough fit, and call for the full one."""
        model = await self._compute(rough_model)
        if not model and (found := await self._compute(fit_so_far)):
            model = found.model
        if model:
            self._sampler.pv.dead_time = model.small_time
        return model

    def _settles(self, model: Model) -> bool:
        is_quick = model.total_time < _SETTLES_WITHIN * self.relay.half_cycle
        return is_quick and not model.integrating

    def _widen(self, model: Model | None) -> bool:
        """False if the band is as wide as is safe, or as is of use."""
        relay = self.relay
        if relay.was_strained or relay.half_cycle > _LONGEST_HALF * self._context.test.timeout:
            return False
        most = math.inf
        if model and model.runaway:
            most = _RECOVERABLE_SHARE * abs(model.gain) * model.runaway * relay.size
        is_clear = relay.amplitude > _CLEAR_AMPLITUDE * self._sampler.pv.noise
        if model and is_clear and relay.half_cycle > _LONG_HALF * model.small_time:
            most = min(most, relay.hysteresis)
        return relay.widen(min(_WIDENING * relay.amplitude, most))

    async def _is_enough(self, wide_cycles: int) -> bool:
        context = self._context
        self._deadline.progress = Progress.GAINS_UNCERTAIN()
        seen = await self._compute(review, context.tuning, context.block.convention.algorithm, None)
        self._found = seen.found or self._found
        left = (self._deadline.at - self._sampler.time) / self.relay.half_cycle
        return self._stopping.decide(seen, 2 * wide_cycles, left) == "stop"

    async def _measure_friction(self) -> None:
        """A valve that does not follow a small amplitude makes the relay push harder."""
        found, relay, loop = self._found, self.relay, self._context.loop
        in_doubt = found and (found.valve or found.may_stick or loop.tags.position)
        if not (found and in_doubt and loop.safeguards.valve) or found.model.runaway:
            return
        relay.widen(0.0)
        largest = relay.size
        for share in _SMALL_SHARES:
            if self._has_time_for(_CYCLES_IN_RESERVE):
                self._context.enter("measuring the valve's friction")
                await relay.run(1)
                relay.size = min(largest, share * self._excitation.step)
                await relay.run(2)

    def _has_time_for(self, cycles: int) -> bool:
        return self._deadline.at - self._sampler.time > 2 * cycles * self.relay.half_cycle

    async def _compute(self, function: Callable[..., Result], *args: Any) -> Result:
        """Of the test so far, these arguments and the run's hints. The relay runs on meanwhile."""
        context = self._context
        arguments = context.test_trend(), *args, context.hints
        return await context.compute(function, *arguments, react=self.relay.react)
