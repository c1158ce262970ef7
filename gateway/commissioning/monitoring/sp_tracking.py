"""Some blocks make SP follow PV in manual. That must not be taken for an operator's doing."""

import math

from gateway.commissioning.undo.events import Event
from gateway.commissioning.undo.state import UndoState
from gateway.plc.block import LoopState

_EXACT = 1e-5  # of the span: the rounding of a Float
_ROUGH = 0.01  # of the span: an operator's SP lies further from PV than this
_DISPROOF = 10  # readings in manual in which PV moved, well away from an SP that stood still


class SpTrackingDetector:
    def __init__(self, undo: UndoState) -> None:
        self._undo = undo
        self._span = undo.loop.pv_span
        self._was_blind = undo.resumed
        self._missed_manual = False
        self._left_behind = 0
        self._pv = math.nan
        self._change = 0.0
        self._largest_change = 0.0

    def lose_sight(self) -> None:
        """Hear that a reading failed: anything may have happened before the next."""
        self._was_blind = True

    def observe(self, state: LoopState) -> None:
        undo = self._undo
        if "sp" in undo.external or "sp" not in undo.settled or undo.in_cascade:
            return
        if event := self._judge(state):
            undo.add(event)
        elif undo.tracking.adrift and math.isfinite(state.sp) and state.mode:
            undo.add(Event("drifted", "sp", state.sp))

    def _judge(self, state: LoopState) -> Event | None:
        """What a reading shows, if anything."""
        if state.mode is None or "sp" in state.faults:
            self._was_blind = True
            self._missed_manual |= state.mode == "manual"
            return None
        blind = self._was_blind or "pv" in state.faults
        may_have_tracked = self._missed_manual or self._awaits_manual()
        self._was_blind = self._missed_manual = False
        if "pv" not in state.faults:
            self._see(state.pv)
        if blind:  # PV's way over a whole gap is no measure of how far SP may lag it
            self._change = min(self._change, _ROUGH * self._span)
        if not state.automatic:
            return self._judge_manual(state)
        sp = state.sp
        if not self._undo.tracking.adrift:
            if self._has_moved(sp) and may_have_tracked and (blind or self._was_just_at_pv(sp)):
                return Event("doubtful", "sp", sp)
            return None
        if blind:
            stayed = self._undo.matches("sp", sp, self._undo.settled["sp"])
            return Event("tracked" if stayed else "doubtful", "sp", sp)
        return Event("tracked" if self._was_just_at_pv(sp) else "untracked", "sp", sp)

    def _judge_manual(self, state: LoopState) -> Event | None:
        sp = state.sp
        tracking = self._undo.tracking
        moved = self._has_moved(sp)
        if self._change and not (moved or self._was_just_at_pv(sp)):
            self._left_behind += 1
        if tracking.adrift:
            return None
        at_pv = self._was_just_at_pv(sp) if "pv" in state.faults else self._is_at_pv(sp)
        if tracking.known or (moved and at_pv and self._left_behind < _DISPROOF):
            return Event("tracking", "sp", sp)
        return None

    def _has_moved(self, sp: float) -> bool:
        """Compared exactly: a PV at rest moves SP by less than any tolerance."""
        sent = (write.value for write in self._undo.writes_to("sp"))
        return sp not in (self._undo.settled["sp"], *sent)

    def _awaits_manual(self) -> bool:
        """Whether a write of ours may have put the loop in manual without our seeing it."""
        writes = self._undo.writes_to("mode")
        return any(write.value == "manual" and not write.seen for write in writes)

    def _see(self, pv: float) -> None:
        change = abs(pv - self._pv)
        self._pv = pv
        self._change = change if math.isfinite(change) else 0.0
        if not self._undo.tracking.adrift:
            self._largest_change = 0.0
        self._largest_change = max(self._largest_change, self._change)

    def _is_at_pv(self, sp: float) -> bool:
        """SP may be a scan behind PV."""
        return abs(sp - self._pv) <= self._change + _EXACT * self._span

    def _was_just_at_pv(self, sp: float) -> bool:
        """Whether SP is where the tracking would have left it since the last reading."""
        return abs(sp - self._pv) <= 2 * self._largest_change + _ROUGH * self._span
