"""What a run found and what it wrote: enough to tell its own changes from anyone else's.

The undo is a fold over a list of events, so the same reasoning serves a live run and one that
is read back from the journal.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gateway.commissioning import tolerances
from gateway.commissioning.errors import JournalError
from gateway.commissioning.tolerances import Setting
from gateway.commissioning.undo.events import Event
from gateway.commissioning.undo.sp_tracking import SpTracking
from gateway.config import LoopConfig
from gateway.plc.block import GAIN_ROLES


@dataclass
class Write:
    setting: str
    value: Setting
    seen: bool = False  # until it is, it may land at any time
    superseded: bool = False


class UndoState:
    def __init__(
        self, loop: LoopConfig, note: Callable[[Event], None], events: Sequence[Event] = ()
    ) -> None:
        self.loop = loop
        self.must_note = True
        """Off while restoring: a broken journal must not keep a loop from going home."""
        self.kept = False
        self.tracking = SpTracking(loop.pv_span, blind=bool(events))
        self.original: dict[str, Setting] = {}
        """What each setting goes back to. OP's is where it stood in manual."""
        self.external: dict[str, Setting] = {}
        self.written: list[str] = []
        """The settings that a write may have reached, the latest last."""
        self.found: dict[str, Setting] = {}
        """Each setting as it was before the run's first write to it."""
        self.settled: dict[str, Setting] = {}
        """Each setting as it was last confirmed."""
        self.open_writes: list[Write] = []
        """Those that may have stopped half way, or may yet land."""
        self.sent_ops: list[Setting] = []
        self.first_sent: dict[str, Setting] = {}
        """The new gains that were sent, as against those of an undo."""
        self.near: Setting | None = None
        """About where OP stood just before the loop went to manual."""
        self.bias: float | None = None
        self._finest_moves: dict[str, float] = {}
        self.is_handing_back = False
        """Automatic is awaited, and OP may show that before the mode tag does. Not journalled."""
        self.automatic_op = math.nan
        """OP at the last reading in automatic. It is not in the journal."""
        self.resumed = bool(events)
        self._note: Callable[[Event], None] | None = note
        for event in events:
            self._apply(event)

    @property
    def has_journal(self) -> bool:
        return self._note is not None

    @property
    def in_cascade(self) -> bool:
        """Whether the loop was found following another's output, so that SP is not ours."""
        return self.original.get("mode") == "cascade"

    @property
    def may_hold_manual(self) -> bool:
        """Whether the last mode that the run gave the block may be manual."""
        sent = (write.value for write in self.writes_to("mode") if not write.superseded)
        return "manual" in (self.settled.get("mode"), *sent)

    @property
    def unseen(self) -> set[str]:
        """The settings with a write that was never seen to land."""
        return {write.setting for write in self.open_writes if not write.seen}

    @property
    def has_unconfirmed_gains(self) -> bool:
        return any(
            write.setting in GAIN_ROLES and not write.superseded for write in self.open_writes
        )

    def add(self, event: Event) -> None:
        """Raises `JournalError`. A plan then does not count, but a fact still does."""
        if event == ("intent", "mode", "auto") and self.tracking.adrift:
            self.add(Event("tracking", "sp", self.settled["sp"]))  # for a recovery to know it by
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
            self.open_writes.append(Write(setting, value))
            self.written.append(setting)
            self.sent_ops += [value] if setting == "op" else []
            if setting in GAIN_ROLES:
                self.first_sent.setdefault(setting, value)
        elif kind == "refused":
            self.open_writes.pop()
            self.written.pop()
        elif kind == "confirmed":
            self._confirm(setting, value)
        elif kind == "foreign":
            self.external[setting] = value
        elif kind in ("near", "bias", "fine"):
            self._apply_measure(event)
        elif kind in ("tracking", "tracked", "doubtful"):
            self._apply_tracking(event)
        elif kind in ("kept", "revoked"):
            self.kept = kind == "kept"
            gains = self.settled if self.kept else self.found
            self.original |= {role: gains[role] for role in GAIN_ROLES}
        else:
            self.original[setting] = self.settled[setting] = self.found[setting] = value

    def _apply_measure(self, event: Event) -> None:
        if event.kind == "near":
            self.near = event.value
        elif event.kind == "bias":
            self.bias = float(event.value)
        else:
            self._finest_moves[event.setting] = float(event.value)

    def _apply_tracking(self, event: Event) -> None:
        self.tracking.apply(event)
        self.settled["sp"] = event.value
        if event.kind == "doubtful":
            self.external["sp"] = event.value
        elif self.original["mode"] == "auto":  # otherwise SP would have moved without us
            self.written.append("sp")

    def matches(self, setting: str, one: Setting, other: Setting) -> bool:
        finest = self._finest_moves.get(setting, math.inf)
        return tolerances.matches(self.loop, setting, one, other, finest)

    def expect_move(self, setting: str, size: float) -> None:
        """From now on, and in a recovery, tell apart two values that differ by `size`."""
        if size and self.matches(setting, 0.0, size / 3):
            self.add(Event("fine", setting, abs(size)))

    def needs_write(self, setting: str, shown: Setting, wanted: Setting) -> bool:
        """What the tracking leaves is put right however small, or it would add up over runs."""
        if setting == "sp" and self.tracking.left_astray:
            return shown != wanted
        return not self.matches(setting, shown, wanted)

    def has_moved(self, setting: str, value: Setting) -> bool:
        """Whether `value` differs from the last one that was confirmed."""
        before = self.settled.get(setting)
        return before is not None and not self.matches(setting, value, before)

    @property
    def operator_has_output(self) -> bool:
        """Going to automatic would write over an OP that someone set, so the mode is theirs too."""
        return "mode" in self.external or "op" in self.external

    def _confirm(self, setting: str, value: Setting) -> None:
        if writes := self.writes_to(setting):
            writes[-1].seen = True
        self.tracking.left_astray &= setting != "sp"
        if setting == "mode":  # OP starts afresh in each spell of manual
            writes += self.writes_to("op")
            self.near = self.near if value == "manual" else None
            self.settled.pop("op", None)
            self.original.pop("op", None)
        for write in writes:
            write.superseded = True
        self.open_writes = [
            write for write in self.open_writes if not (write.seen and write.superseded)
        ]
        if setting != "op" or "op" in self.settled:
            self.settled[setting] = value

    def writes_to(self, setting: str) -> list[Write]:
        return [write for write in self.open_writes if write.setting == setting]
