"""Whether the trouble that gains were blamed for has stopped since their rollback."""

import math

import numpy as np

from gateway.config import LoopConfig
from gateway.service import monitor
from gateway.service.history import History
from gateway.service.probation.messages import is_a_cycle
from tuning_core import Message

_CYCLES_A_LOOK = 4
_LOOKS = 6  # old gains may be slow, so the trouble gets this many spans in which to die away
_POINTS = 128
_CYCLE_LEFT = 0.3  # of its amplitude: an outside cycle keeps half of its size or more
_ERROR_LEFT = 0.6  # the old gains were expected to leave under half
_NEARLY = 0.9  # of a span: a history's first point is up to one spacing inside it


class Aftermath:
    """Times are on the event loop's clock."""

    def __init__(self, runs: list[str], fault: Message, loop: LoopConfig, now: float) -> None:
        self.runs = runs
        self.neighbour: str | None = fault.figures.get("other")
        """The loop that had the trouble, unless it was the one with the gains."""
        self._fault = fault
        if is_a_cycle(fault):
            self._span = _CYCLES_A_LOOK * fault.figures["period"]
        else:
            self._span = fault.figures["span"]
        self.history = History(loop, monitor.POLL_PERIOD, now, self._span, _POINTS)
        self.due = now + self._span
        self._looks = 0

    def has_stopped(self, now: float) -> bool | None:
        """None while it is too early to say. Only time in automatic counts."""
        stretch = self.history.present_stretch(now)
        if stretch is None or now - stretch.time[0] < _NEARLY * self._span - monitor.POLL_PERIOD:
            self.due = now + self._span / _CYCLES_A_LOOK
            return None
        self.due = now + self._span
        self._looks += 1
        error, figures = stretch.sp - stretch.pv, self._fault.figures
        if is_a_cycle(self._fault):
            ramp = np.linspace(-1, 1, len(error))
            variance = np.var(error - ramp * (ramp @ error) / (ramp @ ramp))
            amplitude = math.sqrt(2 * max(0.0, variance - figures.get("noise", 0.0) ** 2))
            is_calm = amplitude < _CYCLE_LEFT * figures["amplitude"]
        else:
            is_calm = np.abs(error).mean() < _ERROR_LEFT * figures["error"]
        if is_calm:
            return True
        return False if self._looks >= _LOOKS else None
