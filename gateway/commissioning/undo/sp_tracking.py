"""Some blocks make SP follow PV in manual. That must not be taken for an operator's doing."""

import math

from gateway.commissioning.undo.events import Event
from gateway.plc.block import LoopState

_EXACT = 1e-5  # of the span
_ROUGH = 0.01
_DISPROOF = 10  # readings in manual in which PV moved, well away from an SP that stood still


class SpTracking:
    def __init__(self, pv_span: float, blind: bool) -> None:
        self.known = False
        """The block has been seen to do it."""
        self.adrift = False
        """It has been doing it since the loop was last seen in automatic."""
        self.left_astray = False
        """SP has not been written since."""
        self.in_doubt = False
        """SP is not as found, and there is no telling who moved it."""
        self._span = pv_span
        self._was_blind = blind
        self._missed_manual = False
        self._left_behind = 0
        self._pv = math.nan
        self._change = self._largest_change = 0.0

    def lose_sight(self) -> None:
        """Hear that a reading failed: anything may have happened before the next."""
        self._was_blind = True

    def apply(self, event: Event) -> None:
        self.adrift = event.kind == "tracking"
        if event.kind == "doubtful":
            self.in_doubt = True
        else:
            self.known = self.left_astray = True

    def judge(
        self, state: LoopState, moved: bool, stayed: bool, awaits_manual: bool
    ) -> Event | None:
        """What a reading shows, if anything.

        `moved`: SP is at no value that we know of. `stayed`: it is about where it was last seen.
        `awaits_manual`: a write of ours may have put the loop in manual without our seeing it.
        """
        if state.mode is None or "sp" in state.faults:
            self._was_blind = True
            self._missed_manual |= state.mode == "manual"
            return None
        blind, self._was_blind = self._was_blind or "pv" in state.faults, False
        may_have_tracked, self._missed_manual = awaits_manual or self._missed_manual, False
        if "pv" not in state.faults:
            self._see(state.pv)
        sp = state.sp
        if not state.automatic:
            at_pv = self._was_just_at_pv(sp) if "pv" in state.faults else self._is_at_pv(sp)
            self._left_behind += bool(self._change) and not (moved or self._was_just_at_pv(sp))
            may_track = self._left_behind < _DISPROOF
            begins = not self.adrift and (self.known or (moved and at_pv and may_track))
            return Event("tracking", "sp", sp) if begins else None
        if not self.adrift:
            doubtful = moved and may_have_tracked and (blind or self._was_just_at_pv(sp))
            return Event("doubtful", "sp", sp) if doubtful else None
        if blind:
            return Event("tracked" if stayed else "doubtful", "sp", sp)
        self.adrift = False  # an SP that is far from PV is then someone else's
        return Event("tracked", "sp", sp) if self._was_just_at_pv(sp) else None

    def _see(self, pv: float) -> None:
        change, self._pv = abs(pv - self._pv), pv
        self._change = change if math.isfinite(change) else 0.0
        self._largest_change = max(self._largest_change * self.adrift, self._change)

    def _is_at_pv(self, sp: float) -> bool:
        """SP may be a scan behind PV."""
        return abs(sp - self._pv) <= self._change + _EXACT * self._span

    def _was_just_at_pv(self, sp: float) -> bool:
        """Whether SP is where the tracking would have left it since the last reading."""
        return abs(sp - self._pv) <= 2 * self._largest_change + _ROUGH * self._span
