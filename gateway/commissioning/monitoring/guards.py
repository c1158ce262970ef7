"""Checks on every reading of a run. Each names the signal, its value and the limit.

None trips on a single reading of an analogue signal, so a spike does not end a test.
"""

import math
from collections import deque

import numpy as np

from gateway.commissioning.errors import Aborted
from gateway.commissioning.monitoring.pv_tracker import PvTracker
from gateway.commissioning.monitoring.sampler import PERMISSIVE_OFF, Guard, Sampler
from gateway.config import LoopConfig
from gateway.plc.block import WATCHED, LoopState

_SATURATED_SAMPLES = 5
_CHANGES_REMEMBERED = 24
_FROZEN_SAMPLES = 15
_FROZEN_SECONDS = 2.0  # a busy server may serve one value for a moment
_COUNTER_SECONDS = 5.0


def permanent_guards(loop: LoopConfig, sampler: Sampler) -> list[Guard]:
    """The guards that hold from preflight to the end of a run."""
    return [InterlockGuard(loop, sampler.period), PvGuard(loop, sampler.pv), FrozenGuard()]


def running_patience(period: float) -> float:
    """How long the running tag may stand still."""
    return max(_COUNTER_SECONDS, 5 * period)


def interlock_fault(loop: LoopConfig, state: LoopState) -> str | None:
    if not state.others.get("permissive", 1):
        return PERMISSIVE_OFF
    for name, watch in loop.limits.watch.items():
        value, (low, high) = state.others[WATCHED + name], watch.range
        if not low <= value <= high:
            return f"{name} is {value:.5g}, outside its limits [{low:g}, {high:g}]."
    return None


class InterlockGuard:
    """The watched tags, and proof that the PLC's program runs.

    The running tag is a bit that stays on, or a counter or bit that keeps changing.
    """

    def __init__(self, loop: LoopConfig, period: float) -> None:
        self._loop = loop
        self._patience = running_patience(period)
        self._was_at_fault = self._must_change = False
        self._running, self._running_since = math.nan, 0.0

    def check(self, time: float, state: LoopState) -> None:
        fault = interlock_fault(self._loop, state)
        if fault and self._was_at_fault:
            raise Aborted(fault)
        self._was_at_fault = bool(fault)
        running = state.others.get("running", 1)
        if running != self._running:
            self._must_change = running != 1 or not math.isnan(self._running)
            self._running, self._running_since = running, time
        elif self._must_change and time - self._running_since > self._patience:
            raise Aborted(f"The PLC program has stopped: its running tag stays at {running:g}.")


class PvGuard:
    """PV's limits, where it is and where dead time will carry it, and its rate of change."""

    def __init__(self, loop: LoopConfig, pv: PvTracker) -> None:
        self._low, self._high = loop.pv_limits
        self._most_rate = loop.limits.pv_rate or math.inf
        self._pv = pv

    def check(self, time: float, state: LoopState) -> None:
        pv, limits = self._pv, f"its limits [{self._low:g}, {self._high:g}]"
        if pv.level < self._low or pv.level > self._high:
            raise Aborted(f"PV reached {pv.level:.5g}, outside {limits}.")
        if (ahead := pv.furthest()) < self._low or ahead > self._high:
            raise Aborted(f"PV is at {pv.level:.5g} and heading for {ahead:.5g}, past {limits}.")
        if self._most_rate < math.inf and abs(rate := pv.steepest()) > self._most_rate:
            raise Aborted(f"PV moves at {rate:.3g}/s, above the limit of {self._most_rate:g}/s.")


class FrozenGuard:
    """Trips when a PV that was never still has had the very same value for long.

    A quiet or coarse sensor is often still, and is not judged here.
    """

    def __init__(self) -> None:
        self._changes: deque[tuple[float, float]] = deque(maxlen=_CHANGES_REMEMBERED)
        self._repeats = 0

    def check(self, time: float, state: LoopState) -> None:
        if not self._changes or state.pv != self._changes[-1][1]:
            self._changes.append((time, state.pv))
            self._repeats = 0
        self._repeats += 1
        still_for = time - self._changes[-1][0]
        if self._repeats > _FROZEN_SAMPLES and still_for > self._longest_natural_pause():
            raise Aborted(
                f"PV is frozen: it has read exactly {state.pv:.6g} for {still_for:.3g} s. "
                "The sensor, the server's cache or the PLC program may have stopped."
            )

    def _longest_natural_pause(self) -> float:
        if len(self._changes) < _CHANGES_REMEMBERED:
            return math.inf
        pauses, steps = np.diff(self._changes, axis=0).T
        jitters = np.mean(steps[1:] * steps[:-1] < 0) > 1 / 3
        fine = np.median(np.abs(steps)) > 2.5 * np.abs(steps).min()  # more than a flicker
        return max(_FROZEN_SECONDS, 8 * float(pauses.max())) if jitters and fine else math.inf


class SaturationGuard:
    """In automatic, an OP that sits at a limit means that the loop is no longer in control."""

    def __init__(self, loop: LoopConfig) -> None:
        self._low, self._high = loop.op_limits
        self._count = 0

    def check(self, time: float, state: LoopState) -> None:
        at_limit = state.automatic and not self._low < state.op < self._high
        self._count = self._count + 1 if at_limit else 0
        if self._count >= _SATURATED_SAMPLES:
            limits = f"[{self._low:g}, {self._high:g}]"
            raise Aborted(f"OP is saturated at {state.op:.4g}; its limits are {limits}.")


class Deadline:
    """Ends a phase `length` seconds after `start`. A time-out is never a success."""

    def __init__(self, start: float, length: float, phase: str) -> None:
        self.at = start + length
        self.cause = "it had barely begun"
        self._what = f"The {phase} timed out after {length:.4g} s"

    def check(self, time: float, state: LoopState) -> None:
        if time > self.at:
            raise Aborted(f"{self._what}: {self.cause}.")
