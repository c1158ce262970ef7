"""Tells, in a reading, the run's own changes from anyone else's."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from gateway.commissioning import tolerances
from gateway.commissioning.monitoring.sp_tracking import SpTrackingDetector
from gateway.commissioning.tolerances import Setting
from gateway.commissioning.undo.events import Event, settings_of
from gateway.commissioning.undo.state import UndoState
from gateway.plc.block import GAIN_ROLES, LoopState

_ROUGH_OP = 0.05  # of the span: more than a block at rest moves OP between two readings


class ChangeDetector:
    """Sees every reading of a run and of its restore."""

    def __init__(self, undo: UndoState) -> None:
        self._undo = undo
        self._sp_tracking = SpTrackingDetector(undo)
        self._is_handing_back = False
        self._last_automatic_op = math.nan

    def lose_sight(self) -> None:
        """Hear that a reading failed."""
        self._sp_tracking.lose_sight()

    @contextmanager
    def handing_back(self) -> Iterator[None]:
        """Automatic is awaited, and OP may show that before the mode tag does."""
        self._is_handing_back = True
        try:
            yield
        finally:
            self._is_handing_back = False

    def observe(self, state: LoopState) -> dict[str, Setting]:
        """Note which writes have landed. Note and return the changes that none of them explains."""
        undo = self._undo
        now = settings_of(state)
        self._notice_revocation(now)
        self._sp_tracking.observe(state)
        if undo.in_cascade or state.mode == "cascade":
            now.pop("sp", None)  # the master's
        if state.mode is None and (undo.tracking.adrift or undo.writes_to("mode")):
            now.pop("sp", None)  # it may be the block's doing
        self._notice_landings(now)
        if self._holds_op(state):
            if self._manual_value_is_theirs(state):
                now["op"] = state.manual_op
        elif not self._op_moved_unseen(state):
            now.pop("op", None)
        changes = {
            setting: value
            for setting, value in now.items()
            if setting not in undo.external and not self._is_ours(setting, value)
        }
        changes |= self._taken_back_by_others(state, changes)
        undo.add_facts([Event("foreign", setting, value) for setting, value in changes.items()])
        return changes

    def _notice_revocation(self, now: Mapping[str, Setting]) -> None:
        """A commit that reported an error may be on disk, although the run then rolled back."""
        undo = self._undo
        if not (undo.kept and undo.resumed):
            return
        for role in GAIN_ROLES:
            old = undo.found[role]
            if undo.has_moved(role, old) and undo.matches(role, now.get(role, math.nan), old):
                undo.add(Event("revoked", "gains", "new"))
                return

    def _notice_landings(self, now: Mapping[str, Setting]) -> None:
        undo = self._undo
        for write in list(undo.open_writes):
            shown = now.get(write.setting, math.nan)
            shows = undo.matches(write.setting, shown, write.value)
            alike = [other for other in undo.writes_to(write.setting) if other.value == write.value]
            if shows and len(alike) == 1 and undo.has_moved(write.setting, shown):
                undo.add(Event("seen", write.setting, write.value))

    def _is_ours(self, setting: str, value: Setting) -> bool:
        undo = self._undo
        if setting not in undo.settled:
            return False
        settled = undo.settled[setting]
        writes = undo.writes_to(setting)
        known = [settled, *(write.value for write in writes)]
        if undo.resumed and setting != "mode" and setting in undo.original:
            known.append(undo.original[setting])  # a restore goes on when the journal has failed
        if any(undo.matches(setting, value, each) for each in known):
            return True
        return not isinstance(value, str) and any(
            tolerances.is_on_the_way(undo.loop, setting, value, float(settled), float(write.value))
            or tolerances.is_rounding(setting, value, write.value)
            for write in writes
            if not (write.seen or write.superseded)
        )

    def _taken_back_by_others(
        self, state: LoopState, changes: Mapping[str, Setting]
    ) -> dict[str, Setting]:
        """Values that alone would pass for a write of ours not holding, but not in this company."""
        undo = self._undo
        now = settings_of(state)
        if state.automatic:
            self._last_automatic_op = state.op
        elif any(write.seen and write.value != "manual" for write in undo.writes_to("mode")):
            moved = abs(state.op - self._last_automatic_op) > _ROUGH_OP * undo.loop.op_span / 2
            if state.mode == "manual" and moved and "mode" not in undo.external:
                return {"mode": "manual", "op": state.op}
        tried = {**undo.found, **undo.first_sent}
        if changes.keys() & GAIN_ROLES and all(
            undo.matches(role, now.get(role, math.nan), tried[role]) for role in GAIN_ROLES
        ):  # a whole set, as a download leaves it: undoing a part would leave half of each
            return {role: now[role] for role in undo.first_sent if role not in undo.external}
        return {}

    def _holds_op(self, state: LoopState) -> bool:
        """Whether only a write can have moved OP: the block has not had it in between."""
        block_had_it = any(
            not write.seen if write.value == "manual" else write.seen
            for write in self._undo.writes_to("mode")
        )
        is_held = state.mode == "manual" and "op" in self._undo.settled
        return is_held and not (block_had_it or self._is_handing_back)

    def _op_moved_unseen(self, state: LoopState) -> bool:
        """After a crash at the very switch to manual, only a rough value of OP is known."""
        undo = self._undo
        if not undo.resumed or undo.op_before_manual is None or "op" in undo.settled:
            return False
        far = abs(state.op - float(undo.op_before_manual)) > _ROUGH_OP * undo.loop.op_span
        return state.mode == "manual" and far

    def _manual_value_is_theirs(self, state: LoopState) -> bool:
        """In STOP, a separate manual value moves while OP does not."""
        sent = self._undo.sent_ops
        return (
            bool(sent)
            and math.isfinite(state.manual_op)
            and state.manual_op != state.op
            and not self._is_ours("op", state.manual_op)
            and not any(self._undo.matches("op", state.manual_op, value) for value in sent)
        )
