"""Checks on every reading of a run. Each names the signal, its value and the limit.

None trips on a single reading of an analogue signal, so a spike does not end a test.
"""

import math
from collections import deque

import numpy as np

from gateway.commissioning.errors import Aborted
from gateway.commissioning.messages import Progress, Trip
from gateway.commissioning.monitoring.sampler import Guard, Sampler
from gateway.config import LoopConfig
from gateway.plc.block import WATCHED, LoopState
from tuning_core import Message

_SATURATED_SAMPLES = 5  # a kick may touch a limit for a moment
_COUNTER_SECONDS = 5.0  # a running tag may be a blinker of a second or two
_COUNTER_SAMPLES = 5  # and its period may beat with ours

_FROZEN_SAMPLES = 15  # a live, noisy signal never repeats itself so often
_FROZEN_SECONDS = 2.0  # a busy server may serve one value for a moment
_FROZEN_PAUSES = 8.0  # times the longest that PV has stood still by itself
_CHANGES_REMEMBERED = 24  # enough to know how PV behaves when it is alive
_JITTER = 1 / 3  # of PV's changes turn round: noise does that in two of three, a trend in none
_FINE_STEPS = 2.5  # times PV's smallest step: a coarse sensor only flickers by one


def permanent_guards(loop: LoopConfig, sampler: Sampler) -> list[Guard]:
    """The guards that hold from preflight to the end of a run."""
    return [InterlockGuard(loop, sampler.period), PvGuard(loop, sampler), FrozenGuard()]


def running_patience(period: float) -> float:
    """How long the running tag may stand still."""
    return max(_COUNTER_SECONDS, _COUNTER_SAMPLES * period)


def interlock_fault(loop: LoopConfig, state: LoopState) -> Message | None:
    if not state.others.get("permissive", 1):
        return Trip.PERMISSIVE_OFF()
    for name, watch in loop.limits.watch.items():
        value = state.others[WATCHED + name]
        low, high = watch.range
        if not low <= value <= high:
            return Trip.OUTSIDE_LIMITS(signal=name, value=value, low=low, high=high)
    return None


class InterlockGuard:
    """The watched tags, and proof that the PLC's program runs.

    The running tag is a bit that stays on, or a counter or bit that keeps changing.
    """

    def __init__(self, loop: LoopConfig, period: float) -> None:
        self._loop = loop
        self._patience = running_patience(period)
        self._was_at_fault = self._must_change = False
        self._running = math.nan
        self._running_since = 0.0

    def check(self, time: float, state: LoopState) -> None:
        fault = interlock_fault(self._loop, state)
        if fault and self._was_at_fault:
            raise Aborted(fault)
        self._was_at_fault = bool(fault)
        running = state.others.get("running", 1)
        if running != self._running:
            self._must_change = running != 1 or not math.isnan(self._running)
            self._running = running
            self._running_since = time
        elif self._must_change and time - self._running_since > self._patience:
            raise Aborted(Trip.PROGRAM_STOPPED(value=running))


class PvGuard:
    """PV's limits, where it is and where dead time will carry it, and its rate of change."""

    def __init__(self, loop: LoopConfig, sampler: Sampler) -> None:
        self._limits = loop.pv_limits
        self._most_rate = loop.limits.pv_rate or math.inf
        self._sampler = sampler

    def check(self, time: float, state: LoopState) -> None:
        pv = self._sampler.pv
        low, high = self._limits
        if pv.level < low or pv.level > high:
            raise Aborted(Trip.PV_OUTSIDE_LIMITS(pv=pv.level, low=low, high=high))
        ahead, outlook = pv.furthest(), self._sampler.outlook
        goes_high = ahead > high and outlook.furthest(1) > high
        goes_low = ahead < low and outlook.furthest(-1) < low
        if goes_high or goes_low:
            raise Aborted(Trip.PV_HEADING_PAST_LIMITS(pv=pv.level, ahead=ahead, low=low, high=high))
        if self._most_rate < math.inf and abs(rate := pv.steepest()) > self._most_rate:
            raise Aborted(Trip.PV_TOO_FAST(rate=rate, limit=self._most_rate))


class FrozenGuard:
    """Trips when a PV that was never still has had the very same value for long.

    A quiet or coarse sensor is often still, and is not judged here.
    """

    def __init__(self) -> None:
        self._values: deque[float] = deque(maxlen=_CHANGES_REMEMBERED)
        self._pauses: deque[int] = deque(maxlen=_CHANGES_REMEMBERED)
        """In readings, since a gap in them is no pause of PV's."""
        self._repeats = 0
        self._changed_at = 0.0
        self._was_noisy_at_first: bool | None = None
        """Before the test's moves: a steep flank hides the noise."""

    def check(self, time: float, state: LoopState) -> None:
        if not self._values or state.pv != self._values[-1]:
            self._values.append(state.pv)
            self._pauses.append(self._repeats)
            self._repeats, self._changed_at = 0, time
        if self._was_noisy_at_first is None and len(self._values) == _CHANGES_REMEMBERED:
            self._was_noisy_at_first = self._is_noisy()
        self._repeats += 1
        still_for = time - self._changed_at
        most_repeats = max(_FROZEN_SAMPLES, _FROZEN_PAUSES * max(self._pauses))
        is_long = self._repeats > most_repeats and still_for > _FROZEN_SECONDS
        if is_long and (self._was_noisy_at_first or self._is_noisy()):
            raise Aborted(Trip.PV_FROZEN(pv=state.pv, seconds=still_for))

    def _is_noisy(self) -> bool:
        if len(self._values) < _CHANGES_REMEMBERED:
            return False
        steps = np.diff(self._values)
        jitters = np.mean(steps[1:] * steps[:-1] < 0) > _JITTER
        is_fine = np.median(np.abs(steps)) > _FINE_STEPS * np.abs(steps).min()
        return bool(jitters and is_fine)


class SaturationGuard:
    """In automatic, an OP that sits at a limit means that the loop is no longer in control."""

    def __init__(self, loop: LoopConfig) -> None:
        self._low, self._high = loop.op_limits
        self._count = 0

    def check(self, time: float, state: LoopState) -> None:
        at_limit = state.automatic and not self._low < state.op < self._high
        self._count = self._count + 1 if at_limit else 0
        if self._count >= _SATURATED_SAMPLES:
            raise Aborted(Trip.OP_SATURATED(op=state.op, low=self._low, high=self._high))


class Deadline:
    """Ends a test `at` so many seconds after the run began. A time-out is never a success."""

    def __init__(self, at: float) -> None:
        self.at = at
        self.progress = Progress.BARELY_BEGUN()

    def check(self, time: float, state: LoopState) -> None:
        if time > self.at:
            raise Aborted(
                Trip.TIMED_OUT(
                    seconds=self.at, progress=self.progress, cause_code=self.progress.code
                )
            )
