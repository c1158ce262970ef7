"""Checks on every reading of a run. Each names the signal, its value and the limit."""

from collections import deque

from gateway.commissioning.endings import Aborted
from gateway.config import LoopConfig
from gateway.plc.block import LoopState


class PvLimitGuard:
    """Trips on the second of two readings outside the limits, so one spike is let through."""

    def __init__(self, loop: LoopConfig) -> None:
        self._low, self._high = loop.pv_limits
        self._outside: deque[bool] = deque(maxlen=2)

    def check(self, time: float, state: LoopState) -> None:
        self._outside.append(not self._low <= state.pv <= self._high)
        if sum(self._outside) == 2:
            raise Aborted(
                f"PV reached {state.pv:.5g}, outside its limits [{self._low:g}, {self._high:g}]."
            )


class Deadline:
    """Ends a phase at `at` seconds into the run. A time-out is never a success."""

    def __init__(self, at: float, phase: str) -> None:
        self.at = at
        self.cause = "it had barely begun"
        self._phase = phase

    def check(self, time: float, state: LoopState) -> None:
        if time > self.at:
            raise Aborted(f"The {self._phase} timed out after {self.at:g} s: {self.cause}.")
