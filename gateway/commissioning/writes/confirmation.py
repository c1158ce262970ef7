"""Reading until a write shows, and holds."""

import asyncio
import math

from gateway.commissioning.errors import Aborted
from gateway.commissioning.messages import WriteFault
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

_LONGEST_RAMP = 120.0  # seconds: about the stroke of a slow actuator
_MOST_OP_LAG = 2.5  # seconds by which the OP tag may lag the mode tag
_MOST_ROUNDING = 0.05  # of a gain: a PLC that changes it more has limited it, not rounded it
_SCANS_TO_HOLD = HOLD_SCANS - 1.01  # between the first of those scans and the last, less rounding


class Confirmation:
    def __init__(
        self, block: Block, undo: UndoState, watcher: Watcher, setting: str, value: Setting
    ) -> None:
        self._undo = undo
        self._watcher = watcher
        self._setting = setting
        self._value = value
        self._clock = asyncio.get_running_loop().time
        self._patience = time_to_confirm(block)
        self._hold = _SCANS_TO_HOLD * block.scan
        self._began = self._nearer_at = self._op_moved_at = self._clock()
        self._nearest = math.inf
        self._op = math.nan

    async def wait(self, before: Setting) -> LoopState:
        """The reading that confirms the write. Raises `Aborted` if none comes."""
        undo = self._undo
        setting = self._setting
        reads = 0
        landed = False
        holding_since = math.inf
        while reads < CONFIRM_READS or self._clock() < self._nearer_at + self._patience:
            state = await self._watcher.next()
            reads += 1
            shown = settings_of(state).get(setting, math.nan)
            if setting in undo.external:
                raise Aborted(WriteFault.SETTING_CHANGED(name=name_of(setting)))
            self._follow(state, shown)
            untouched = shown == before and undo.needs_write(setting, shown, self._value)
            if untouched or not self._is_as_sent(shown):
                holding_since = math.inf
                continue
            landed = True
            holding_since = min(holding_since, self._clock())
            if self._has_held(self._clock() - holding_since):
                undo.add(Event("confirmed", setting, shown))
                return state
        if setting in settings_of(state) and (landed or undo.has_moved(setting, shown)):
            undo.add(Event("confirmed", setting, shown))
        name = name_of(setting)
        sent = show(self._value)
        raise Aborted(WriteFault.WRITE_UNCONFIRMED(name=name, sent=sent, shown=show(shown)))

    def _follow(self, state: LoopState, shown: Setting) -> None:
        """A value that the PLC ramps gets more time for as long as it comes nearer."""
        now = self._clock()
        if state.op != self._op:
            self._op = state.op
            self._op_moved_at = now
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
        if seconds < self._hold:
            return False
        if self._value != "manual" or seconds > self._hold + _MOST_OP_LAG:
            return True
        still_for = min(seconds, self._clock() - self._op_moved_at)
        return still_for >= max(self._hold, self._watcher.op_refresh)
