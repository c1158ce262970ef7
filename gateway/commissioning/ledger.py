"""What a run found and what it wrote: enough to tell its own changes from anyone else's.

The ledger is a fold over a list of events, so the same reasoning serves a live run and one that
is read back from the journal.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from gateway.commissioning import tolerances
from gateway.commissioning.endings import JournalError
from gateway.commissioning.events import Event, settings_of
from gateway.commissioning.sp_tracking import SpTracking
from gateway.commissioning.tolerances import Setting
from gateway.config import LoopConfig
from gateway.plc.block import GAIN_ROLES, LoopState

__all__ = ["Event", "Ledger"]

_ROUGH_OP = 0.05  # of the span


@dataclass
class _Write:
    setting: str
    value: Setting
    seen: bool = False  # until it is, it may land at any time
    superseded: bool = False


class Ledger:
    def __init__(
        self, loop: LoopConfig, note: Callable[[Event], None], events: Sequence[Event] = ()
    ) -> None:
        self.loop = loop
        self.must_note = True
        """Off while restoring: a broken journal must not keep a loop from going home."""
        self.kept = False
        self.tracking = SpTracking(loop.pv_span, blind=bool(events))
        self.home: dict[str, Setting] = {}
        """What each setting goes back to. OP's is where it stood in manual."""
        self.foreign: dict[str, Setting] = {}
        self.written: list[str] = []
        """The settings that a write may have reached, the latest last."""
        self._settled: dict[str, Setting] = {}
        self._open: list[_Write] = []
        self._note: Callable[[Event], None] | None = note
        self._near: Setting | None = None
        self._found: dict[str, Setting] = {}
        self._sent_ops: list[Setting] = []
        self._first_sent: dict[str, Setting] = {}
        self._automatic_op = math.nan
        for event in events:
            self._apply(event)
        self._resumed = bool(events)

    @property
    def has_journal(self) -> bool:
        return self._note is not None

    @property
    def in_cascade(self) -> bool:
        """Whether the loop was found following another's output, so that SP is not ours."""
        return self.home.get("mode") == "cascade"

    @property
    def unfinished(self) -> list[tuple[str, Setting]]:
        """The writes that may have stopped half way, or may yet land."""
        return [(write.setting, write.value) for write in self._open]

    @property
    def unseen(self) -> set[str]:
        """The settings with a write that was never seen to land."""
        return {write.setting for write in self._open if not write.seen}

    @property
    def has_unconfirmed_gains(self) -> bool:
        return any(write.setting in GAIN_ROLES and not write.superseded for write in self._open)

    def is_way_home(self, setting: str, value: Setting) -> bool:
        """Whether the restore would write this itself."""
        theirs = setting in self.foreign or (setting == "mode" and self.operator_has_output)
        return not theirs and value == self.home.get(setting)

    def add(self, event: Event) -> None:
        """Raises `JournalError`. A plan then does not count, but a fact still does."""
        if event == ("intent", "mode", "auto") and self.tracking.adrift:
            self.add(Event("tracking", "sp", self._settled["sp"]))  # for a recovery to know it by
        is_plan = event.kind in ("intent", "kept")
        if not is_plan:
            self._apply(event)
        try:
            if self._note:
                self._note(event)
        except JournalError:
            self._note = None  # one with a hole in it would mislead a recovery
            if self.must_note:
                raise
        if is_plan:
            self._apply(event)

    def _apply(self, event: Event) -> None:
        kind, setting, value = event
        if kind == "intent":
            self._open.append(_Write(setting, value))
            self.written.append(setting)
            self._sent_ops += [value] if setting == "op" else []
            if setting in GAIN_ROLES:
                self._first_sent.setdefault(setting, value)
        elif kind == "refused":
            self._open.pop()
            self.written.pop()
        elif kind == "confirmed":
            self._confirm(setting, value)
        elif kind == "foreign":
            self.foreign[setting] = value
        elif kind == "near":
            self._near = value
        elif kind in ("tracking", "tracked", "doubtful"):
            self._apply_tracking(event)
        elif kind in ("kept", "revoked"):
            self.kept = kind == "kept"
            gains = self._settled if self.kept else self._found
            self.home |= {role: gains[role] for role in GAIN_ROLES}
        else:
            self.home[setting] = self._settled[setting] = self._found[setting] = value

    def _apply_tracking(self, event: Event) -> None:
        self.tracking.apply(event)
        self._settled["sp"] = event.value
        if event.kind == "doubtful":
            self.foreign["sp"] = event.value
        elif self.home["mode"] == "auto":  # otherwise SP would have moved without us
            self.written.append("sp")

    def observe(self, state: LoopState) -> dict[str, Setting]:
        """Note which writes have landed. Note and return the changes that none of them explains."""
        now = settings_of(state)
        self._notice_revocation(now)
        self._follow_tracking(state)
        if self.in_cascade or state.mode == "cascade":
            now.pop("sp", None)  # the master's
        if state.mode is None and (self.tracking.adrift or self._writes_to("mode")):
            now.pop("sp", None)  # it may be the block's doing
        for write in self._open:
            shown = now.get(write.setting, math.nan)
            if self.matches(write.setting, shown, write.value) and self._is_only_one_like(write):
                write.seen |= self.has_moved(write.setting, shown)
        if not (self._holds_op(state) or self._op_moved_unseen(state)):
            now.pop("op", None)
        elif self._holds_op(state) and self._manual_value_is_theirs(state):
            now["op"] = state.manual_op
        changes = {
            setting: value
            for setting, value in now.items()
            if setting not in self.foreign and not self._is_ours(setting, value)
        }
        changes |= self._taken_back_by_others(state, changes)
        self.foreign |= changes
        for setting, value in changes.items():
            self.add(Event("foreign", setting, value))
        return changes

    def matches(self, setting: str, one: Setting, other: Setting) -> bool:
        return tolerances.matches(self.loop, setting, one, other)

    def needs_write(self, setting: str, shown: Setting, wanted: Setting) -> bool:
        """What the tracking leaves is put right however small, or it would add up over runs."""
        if setting == "sp" and self.tracking.left_astray:
            return shown != wanted
        return not self.matches(setting, shown, wanted)

    def has_moved(self, setting: str, value: Setting) -> bool:
        """Whether `value` differs from the last one that was confirmed."""
        before = self._settled.get(setting)
        return before is not None and not self.matches(setting, value, before)

    @property
    def awaits_late_write(self) -> bool:
        """Whether a write that was never seen to land would undo the restore if it did."""
        return any(
            not self.matches(write.setting, write.value, self.home[write.setting])
            for write in self._open
            if not write.seen and write.setting in self.home and write.setting not in self.foreign
            if write.setting != "op" or self.home["mode"] == "manual"
        )

    @property
    def operator_has_output(self) -> bool:
        """Going to automatic would write over an OP that someone set, so the mode is theirs too."""
        return "mode" in self.foreign or "op" in self.foreign

    def next_undo(self, now: Mapping[str, Setting]) -> tuple[str, Setting] | None:
        """The next write that brings the loop home, leaving alone what others have set."""
        # Gains go back in reverse, through the same half-way sets that were checked as stable.
        first_written = dict.fromkeys(name for name in self.written if name in GAIN_ROLES)
        for setting in (*reversed(first_written), "op", "mode", "sp"):
            astray = setting in now and setting in self.home and self._is_ours_to_undo(setting, now)
            if astray and self.needs_write(setting, now[setting], self.home[setting]):
                return setting, self.home[setting]
        return None

    def _is_ours_to_undo(self, setting: str, now: Mapping[str, Setting]) -> bool:
        if setting not in self.written or setting in self.foreign:
            return False
        if setting == "op":
            return now.get("mode") == "manual" and not self.operator_has_output
        if setting == "sp" and self.tracking.adrift:
            return False  # it would only drift again
        return setting != "mode" or not self.operator_has_output

    def _confirm(self, setting: str, value: Setting) -> None:
        if writes := self._writes_to(setting):
            writes[-1].seen = True
        self.tracking.left_astray &= setting != "sp"
        if setting == "mode":  # OP starts afresh in each spell of manual
            writes += self._writes_to("op")
            self._near = self._near if value == "manual" else None
            self._settled.pop("op", None)
            self.home.pop("op", None)
        for write in writes:
            write.superseded = True
        self._open = [write for write in self._open if not (write.seen and write.superseded)]
        if setting != "op" or "op" in self._settled:
            self._settled[setting] = value

    def _writes_to(self, setting: str) -> list[_Write]:
        return [write for write in self._open if write.setting == setting]

    def _is_only_one_like(self, write: _Write) -> bool:
        return sum(other.value == write.value for other in self._writes_to(write.setting)) == 1

    def _taken_back_by_others(
        self, state: LoopState, changes: Mapping[str, Setting]
    ) -> dict[str, Setting]:
        """Values that alone would pass for a write of ours not holding, but not in this company."""
        now = settings_of(state)
        if state.automatic:
            self._automatic_op = state.op
        elif any(w.seen and w.value != "manual" for w in self._writes_to("mode")):
            moved = abs(state.op - self._automatic_op) > _ROUGH_OP * self.loop.op_span / 2
            if state.mode == "manual" and moved and "mode" not in self.foreign:
                return {"mode": "manual", "op": state.op}
        tried = self._found | self._first_sent
        if changes.keys() & GAIN_ROLES and all(
            self.matches(role, now.get(role, math.nan), tried[role]) for role in GAIN_ROLES
        ):  # a whole set, as a download leaves it: undoing a part would leave half of each
            return {role: now[role] for role in self._first_sent if role not in self.foreign}
        return {}

    def _holds_op(self, state: LoopState) -> bool:
        """Whether only a write can have moved OP: the block has not had it in between."""
        block_had_it = any(
            not write.seen if write.value == "manual" else write.seen
            for write in self._writes_to("mode")
        )
        return state.mode == "manual" and "op" in self._settled and not block_had_it

    def _op_moved_unseen(self, state: LoopState) -> bool:
        """After a crash at the very switch to manual, only a rough value of OP is known."""
        if not self._resumed or self._near is None or "op" in self._settled:
            return False
        far = abs(state.op - float(self._near)) > _ROUGH_OP * self.loop.op_span
        return state.mode == "manual" and far

    def _manual_value_is_theirs(self, state: LoopState) -> bool:
        """In STOP, a separate manual value moves while OP does not."""
        sent = self._sent_ops
        return (
            bool(sent)
            and math.isfinite(state.manual_op)
            and state.manual_op != state.op
            and not self._is_ours("op", state.manual_op)
            and not any(self.matches("op", state.manual_op, value) for value in sent)
        )

    def _follow_tracking(self, state: LoopState) -> None:
        if "sp" in self.foreign or "sp" not in self._settled or self.in_cascade:
            return
        known = (self._settled["sp"], *(write.value for write in self._writes_to("sp")))
        awaits_manual = any(w.value == "manual" and not w.seen for w in self._writes_to("mode"))
        stayed = self.matches("sp", state.sp, self._settled["sp"])
        # Compared exactly: a PV at rest moves SP by less than any tolerance.
        if event := self.tracking.judge(state, state.sp not in known, stayed, awaits_manual):
            self.add(event)
        elif self.tracking.adrift and math.isfinite(state.sp) and state.mode:
            self._settled["sp"] = state.sp

    def _notice_revocation(self, now: Mapping[str, Setting]) -> None:
        """A commit that reported an error may be on disk, although the run then rolled back."""
        for role in GAIN_ROLES if self.kept and self._resumed else ():
            old = self._found[role]
            if self.has_moved(role, old) and self.matches(role, now.get(role, math.nan), old):
                return self.add(Event("revoked", "gains", "new"))
        return None

    def _is_ours(self, setting: str, value: Setting) -> bool:
        if setting not in self._settled:
            return False
        settled, writes = self._settled[setting], self._writes_to(setting)
        known = [settled, *(write.value for write in writes)]
        if self._resumed and setting != "mode" and setting in self.home:
            known.append(self.home[setting])  # a restore goes on when the journal has failed
        if any(self.matches(setting, value, each) for each in known):
            return True
        return not isinstance(value, str) and any(
            tolerances.is_on_the_way(self.loop, setting, value, float(settled), float(write.value))
            for write in writes
            if not (write.seen or write.superseded)
        )
