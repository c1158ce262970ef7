"""Reading until a write shows, and holds."""

import asyncio
import math

from gateway.commissioning.errors import Aborted
from gateway.commissioning.tolerances import Setting, is_rounding, show
from gateway.commissioning.undo.events import Event, settings_of
from gateway.commissioning.undo.state import UndoState
from gateway.commissioning.writes.tag_sequence import (
    CONFIRM_READS,
    HOLD_SCANS,
    Watcher,
    name_of,
    time_to_confirm,
)
from gateway.plc.block import Block, LoopState

_LONGEST_RAMP = 120.0  # seconds
_MOST_SKEW = 2.5  # seconds by which the OP tag may lag the mode tag
_MOST_ROUNDING = 0.05  # of a gain


class Confirmation:
    def __init__(
        self, block: Block, undo: UndoState, watcher: Watcher, setting: str, value: Setting
    ) -> None:
        self._undo, self._watcher, self._setting, self._value = (
            undo,
            watcher,
            setting,
            value,
        )
        self._clock = asyncio.get_running_loop().time
        self._patience, self._hold = time_to_confirm(block), (HOLD_SCANS - 1.01) * block.scan
        self._began = self._nearer_at = self._op_moved_at = self._clock()
        self._nearest, self._op = math.inf, math.nan

    async def wait(self, before: Setting) -> LoopState:
        """The reading that confirms the write. Raises `Aborted` if none comes."""
        undo, setting, clock = self._undo, self._setting, self._clock
        reads, landed, holding_since = 0, False, math.inf
        while reads < CONFIRM_READS or clock() < self._nearer_at + self._patience:
            state = await self._watcher.next()
            reads, shown = reads + 1, settings_of(state).get(setting, math.nan)
            if setting in undo.external:
                raise Aborted(f"Someone else changed {name_of(setting)}.")
            self._follow(state, shown)
            untouched = shown == before and undo.needs_write(setting, shown, self._value)
            if untouched or not self._is_as_sent(shown):
                holding_since = math.inf
                continue
            landed, holding_since = True, min(holding_since, clock())
            if self._has_held(clock() - holding_since):
                undo.add(Event("confirmed", setting, shown))
                return state
        if setting in settings_of(state) and (landed or undo.has_moved(setting, shown)):
            undo.add(Event("confirmed", setting, shown))
        raise Aborted(
            f"{name_of(setting)} was set to {show(self._value)} but reads {show(shown)}. "
            "The PLC program may limit or overwrite that tag."
        )

    def _follow(self, state: LoopState, shown: Setting) -> None:
        """A value that the PLC ramps gets more time for as long as it comes nearer."""
        now = self._clock()
        if state.op != self._op:
            self._op, self._op_moved_at = state.op, now
        if not (isinstance(shown, str) or isinstance(self._value, str)):
            distance = abs(shown - self._value)
            if distance < self._nearest < math.inf and now < self._began + _LONGEST_RAMP:
                self._nearer_at = now
            self._nearest = min(self._nearest, distance)

    def _is_as_sent(self, shown: Setting) -> bool:
        if is_rounding(self._setting, shown, self._value):
            return math.isclose(float(shown), float(self._value), rel_tol=_MOST_ROUNDING)
        return self._undo.matches(self._setting, shown, self._value)

    def _has_held(self, seconds: float) -> bool:
        """Manual counts once OP stands still too. Its last move would pass for an operator's."""
        if self._value != "manual" or seconds > self._hold + _MOST_SKEW:
            return seconds >= self._hold
        still = self._clock() - self._op_moved_at
        return seconds >= self._hold and min(still, seconds) >= max(
            self._hold, self._watcher.op_refresh
        )
