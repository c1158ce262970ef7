"""Whether a loop's recent past speaks against its new gains, and how far to go back."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from gateway.config import LoopConfig
from gateway.service.history import Points
from gateway.service.probation.messages import Fault
from gateway.store.performance import Performance
from tuning_core import Gains, Message, compute_margins
from tuning_core.arrays import Floats
from tuning_core.diagnose.latest_cycle import CYCLES
from tuning_core.diagnose.replay import replayed_error
from tuning_core.diagnose.self_cycling import SelfCycle, Signals, TunedLoop

NOTABLE_ERROR = 0.002  # of the PV span: less is within a transmitter's accuracy
_ABOVE_NOISE = 2.5  # standard deviations: a smaller cycle hardly adds to the error
CALM_MS = 3.0  # gains with this much in hand will surely end the cycle
_CALMER_MS = 8.0  # an eighth less loop gain: any nearer, and they would cycle just the same
_SAME_PERIOD = 1.25
SAME_CYCLE = 0.35  # of the amplitude: sound gains make an outside cycle twice as large at most
_CLEARLY_WORSE = 2.0  # times the error
_WORSE_WITHOUT_RECORD = 3.0  # the model alone must be surer
_RESPONSES_COMPARED = 3  # periods of the crossover: about twenty closed-loop time constants
_MOST_SATURATED = 0.02  # of the time: at a limit, no gains do better


@dataclass(frozen=True)
class Fallback:
    """Gains that `writes` rollbacks would bring back, and how the loop did under them."""

    writes: int
    gains: Gains
    record: Performance | None


class Failure(NamedTuple):
    fault: Message
    writes: int


class Judge:
    """`fallbacks` are nearest first.

    amplitude_in_test: of what the model left unexplained in its own test, at a period.
    """

    def __init__(
        self,
        loop: LoopConfig,
        tuned: TunedLoop,
        noise: float,
        fallbacks: Sequence[Fallback],
        amplitude_in_test: Callable[[float], float],
    ) -> None:
        self.tuned = tuned
        self._loop = loop
        self._noise = noise
        self._fallbacks = fallbacks
        self._amplitude_in_test = amplitude_in_test
        self._least_amplitude = max(NOTABLE_ERROR * loop.pv_span, _ABOVE_NOISE * noise)
        self._stronger = next(filter(self._is_sound_and_stronger, fallbacks), None)

    @property
    def window(self) -> float:
        """The seconds that `failure` needs to see."""
        return CYCLES * self.tuned.longest_period

    def failure(self, stretch: Points, so_far: Performance) -> Failure | None:
        """`stretch` is unbroken, in automatic, under the new gains, and ends now."""
        error = stretch.sp - stretch.pv
        if len(error) <= 2 * CYCLES or np.abs(error).max() < self._least_amplitude:
            return None
        signals = evenly_sampled(stretch)
        cycle = self.tuned.self_cycle(signals, self._least_amplitude, self._loop.op_span)
        if cycle and (failure := self._failure_by_cycle(cycle)):
            return failure
        if self._stronger and self._loop.tuning.goal == "averaging":
            return self._failure_by_level(signals, self._stronger)
        if self._stronger:
            return self._failure_by_error(signals, so_far, self._stronger)
        return None

    def _failure_by_cycle(self, cycle: SelfCycle) -> Failure | None:
        if not self._fallbacks:
            return None
        choices = [(self.tuned.ms_instead(f.gains, cycle.period), f) for f in self._fallbacks]
        calm = [choice for choice in choices if choice[0] <= CALM_MS]
        ms, fallback = calm[0] if calm else min(choices, key=lambda choice: choice[0])
        if ms > _CALMER_MS or self._was_there_before(cycle, fallback.record):
            return None
        fault = Fault.NEW_GAINS_CYCLE(
            **asdict(cycle),
            ultimate_period=self.tuned.ultimate_period,
            ms_with_old_gains=ms,
            noise=self._noise,
        )
        return Failure(fault, fallback.writes)

    def _was_there_before(self, cycle: SelfCycle, record: Performance | None) -> bool:
        least = SAME_CYCLE * cycle.amplitude
        for seen in record.cycles if record else ():
            if is_same_period(seen.period, cycle.period) and seen.amplitude > least:
                return True
        return self._amplitude_in_test(cycle.period) > least

    def _is_sound_and_stronger(self, fallback: Fallback) -> bool:
        """Gains that were weakened for their margins, or for a calm OP, may leave more error."""
        tuning, new, old = self._loop.tuning, self.tuned.gains, fallback.gains
        if abs(old.ki) <= abs(new.ki) and abs(old.kp) <= abs(new.kp):
            return False
        margins = compute_margins(self.tuned.model, old, self.tuned.algorithm)
        if tuning.max_op_noise and margins.noise_gain * self._noise > tuning.max_op_noise:
            return False
        return margins.ms <= tuning.max_ms

    def _failure_by_level(self, signals: Signals, fallback: Fallback) -> Failure | None:
        """An averaging loop is meant to have more error, but not to leave its limits."""
        low, high = self._loop.pv_limits
        pv = signals.sp - signals.error
        beyond = np.maximum(low - pv, pv - high)
        if beyond.max() < self._least_amplitude or beyond[0] > 0:
            return None
        # Only up to there: what follows may be OP at a limit, which the replay knows nothing of.
        until = int(np.argmax(beyond >= self._least_amplitude)) + 1
        if signals.saturated[:until].mean() > _MOST_SATURATED:
            return None
        with_old_gains = (signals.sp - self._replayed(signals, fallback))[:until]
        if with_old_gains.min() < low or with_old_gains.max() > high:
            return None
        worst = beyond.argmax()
        fault = Fault.NEW_GAINS_LEAVE_LIMITS(
            pv=float(pv[worst]),
            low=low,
            high=high,
            error=abs(float(signals.error[worst])),
            span=self.tuned.crossover_period,
        )
        return Failure(fault, fallback.writes)

    def _replayed(self, signals: Signals, fallback: Fallback) -> Floats:
        """The error that the same loads would have left under the old gains."""
        tuned = self.tuned
        return replayed_error(
            signals.error,
            signals.spacing,
            tuned.model,
            tuned.gains,
            fallback.gains,
            tuned.algorithm,
        )

    def _failure_by_error(
        self, signals: Signals, so_far: Performance, fallback: Fallback
    ) -> Failure | None:
        """The record says that it got worse, and the replay that the loads are not the cause."""
        tuned, record = self.tuned, fallback.record
        span = len(signals.error) * signals.spacing
        needed = _RESPONSES_COMPARED * tuned.crossover_period
        error = float(np.abs(signals.error).mean())
        is_notable = error > NOTABLE_ERROR * self._loop.pv_span
        if span < needed or not is_notable or signals.saturated.mean() > _MOST_SATURATED:
            return None
        factor, before = _WORSE_WITHOUT_RECORD, None
        if record and record.automatic_seconds >= needed:
            factor, before = _CLEARLY_WORSE, record.error
            if (so_far.error or 0.0) <= factor * (before or 0.0):
                return None
        with_old_gains = float(np.abs(self._replayed(signals, fallback)).mean())
        if error <= factor * with_old_gains:
            return None
        fault = Fault.NEW_GAINS_WORSE(
            error=error, error_with_old_gains=with_old_gains, error_before=before, span=span
        )
        return Failure(fault, fallback.writes)


def is_same_period(one: float, other: float) -> bool:
    return max(one, other) < _SAME_PERIOD * min(one, other)


def evenly_sampled(stretch: Points) -> Signals:
    """Polls come a little late, and now and then one is missed."""
    time, spacing = np.linspace(stretch.time[0], stretch.time[-1], len(stretch), retstep=True)
    pv, sp, op, saturated = (
        np.interp(time, stretch.time, column)
        for column in (stretch.pv, stretch.sp, stretch.op, stretch.saturated)
    )
    return Signals(float(spacing), sp - pv, sp, op, saturated)
