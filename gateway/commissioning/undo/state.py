"""What a run found and what it wrote: enough to tell its own changes from anyone else's.

The state is a fold over events, and nothing else changes it. So the same reasoning serves a live
run and one that is read back from the journal.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from gateway.commissioning import tolerances
from gateway.commissioning.errors import JournalError
from gateway.commissioning.tolerances import Setting
from gateway.commissioning.undo.events import PLANS, SIGHTINGS, Event
from gateway.config import LoopConfig
from gateway.plc.block import GAIN_ROLES


@dataclass(frozen=True)
class Write:
    setting: str
    value: Setting
    seen: bool = False  # until it is, it may land at any time
    superseded: bool = False


@dataclass(frozen=True)
class SpTracking:
    """Some blocks make SP follow PV in manual.

    known: the block has been seen to do it.
    adrift: it has been doing it since the loop was last seen in automatic.
    left_astray: SP has not been written since.
    in_doubt: SP is not as found, and there is no telling who moved it.
    """

    known: bool = False
    adrift: bool = False
    left_astray: bool = False
    in_doubt: bool = False


class UndoState:
    def __init__(
        self, loop: LoopConfig, note: Callable[[Event], None], events: Sequence[Event] = ()
    ) -> None:
        self.loop = loop
        self.resumed = bool(events)
        self.requires_journal = True
        """Off while restoring: a broken journal must not keep a loop from being restored."""
        self._note: Callable[[Event], None] | None = note
        self._kept = False
        self._tracking = SpTracking()
        self._original: dict[str, Setting] = {}
        self._found: dict[str, Setting] = {}
        self._settled: dict[str, Setting] = {}
        self._external: dict[str, Setting] = {}
        self._first_sent: dict[str, Setting] = {}
        self._written: list[str] = []
        self._sent_ops: list[Setting] = []
        self._open_writes: list[Write] = []
        self._op_before_manual: Setting | None = None
        self._bias: float | None = None
        self._finest_moves: dict[str, float] = {}
        for event in events:
            self._apply(event)

    def add(self, event: Event) -> None:
        """Raises `JournalError`. A plan then does not count, but a fact still does."""
        if event == ("intent", "mode", "auto") and self._tracking.adrift:
            self.add(Event("tracking", "sp", self._settled["sp"]))  # for a recovery to know it by
        if event.kind in PLANS:
            self._journal(event)
            self._apply(event)
        else:
            self.add_facts([event])

    def add_facts(self, events: Sequence[Event]) -> None:
        """All of them count, also if the journal fails at the first."""
        for event in events:
            self._apply(event)
        for event in events:
            self._journal(event)

    @property
    def original(self) -> Mapping[str, Setting]:
        """What each setting goes back to. OP's is where it stood in manual."""
        return self._original

    @property
    def found(self) -> Mapping[str, Setting]:
        """Each setting as it was before the run's first write to it."""
        return self._found

    @property
    def settled(self) -> Mapping[str, Setting]:
        """Each setting as it was last confirmed."""
        return self._settled

    @property
    def external(self) -> Mapping[str, Setting]:
        """What someone else has set."""
        return self._external

    @property
    def first_sent(self) -> Mapping[str, Setting]:
        """The new gains that were sent, as against those of an undo."""
        return self._first_sent

    @property
    def written(self) -> Sequence[str]:
        """The settings that a write may have reached, the latest last."""
        return self._written

    @property
    def sent_ops(self) -> Sequence[Setting]:
        return self._sent_ops

    @property
    def open_writes(self) -> Sequence[Write]:
        """Those that may have stopped half way, or may yet land."""
        return self._open_writes

    @property
    def op_before_manual(self) -> Setting | None:
        """About where OP stood just before the loop went to manual."""
        return self._op_before_manual

    @property
    def bias(self) -> float | None:
        """OP less its proportional term, in a block found without integral action."""
        return self._bias

    @property
    def kept(self) -> bool:
        """Whether the new gains are meant to outlast the run."""
        return self._kept

    @property
    def tracking(self) -> SpTracking:
        return self._tracking

    @property
    def has_journal(self) -> bool:
        return self._note is not None

    @property
    def in_cascade(self) -> bool:
        """Whether the loop was found following another's output, so that SP is not ours."""
        return self._original.get("mode") == "cascade"

    @property
    def may_hold_manual(self) -> bool:
        """Whether the last mode that the run gave the block may be manual."""
        sent = (write.value for write in self.writes_to("mode") if not write.superseded)
        return "manual" in (self._settled.get("mode"), *sent)

    @property
    def unseen(self) -> set[str]:
        """The settings with a write that was never seen to land."""
        return {write.setting for write in self._open_writes if not write.seen}

    @property
    def has_unconfirmed_gains(self) -> bool:
        return any(
            write.setting in GAIN_ROLES and not write.superseded for write in self._open_writes
        )

    @property
    def operator_has_output(self) -> bool:
        """Going to automatic would write over an OP that someone set, so the mode is theirs too."""
        return "mode" in self._external or "op" in self._external

    def writes_to(self, setting: str) -> list[Write]:
        return [write for write in self._open_writes if write.setting == setting]

    def matches(self, setting: str, one: Setting, other: Setting) -> bool:
        finest = self._finest_moves.get(setting, math.inf)
        return tolerances.matches(self.loop, setting, one, other, finest)

    def expect_move(self, setting: str, size: float) -> None:
        """From now on, and in a recovery, tell apart two values that differ by `size`."""
        if size and self.matches(setting, 0.0, size * tolerances.SHARE_OF_FINEST_MOVE):
            self.add(Event("fine", setting, abs(size)))

    def needs_write(self, setting: str, shown: Setting, wanted: Setting) -> bool:
        """What the tracking leaves is put right however small, or it would add up over runs."""
        if setting == "sp" and self._tracking.left_astray:
            return shown != wanted
        return not self.matches(setting, shown, wanted)

    def has_moved(self, setting: str, value: Setting) -> bool:
        """Whether `value` differs from the last one that was confirmed."""
        before = self._settled.get(setting)
        return before is not None and not self.matches(setting, value, before)

    def _journal(self, event: Event) -> None:
        if self._note is None or event.kind in SIGHTINGS:
            return
        try:
            self._note(event)
        except JournalError:
            self._note = None  # one with a hole in it would mislead a recovery
            if self.requires_journal:
                raise

    def _apply(self, event: Event) -> None:
        kind, setting, value = event
        if kind in ("found", "held"):
            self._original[setting] = self._settled[setting] = self._found[setting] = value
        elif kind in ("intent", "refused", "seen", "confirmed"):
            self._apply_write(event)
        elif kind == "foreign":
            self._external[setting] = value
        elif kind in ("near", "bias", "fine"):
            self._apply_measure(event)
        elif kind in ("kept", "revoked"):
            self._kept = kind == "kept"
            gains = self._settled if self._kept else self._found
            self._original |= {role: gains[role] for role in GAIN_ROLES}
        else:
            self._apply_tracking(event)

    def _apply_write(self, event: Event) -> None:
        kind, setting, value = event
        if kind == "intent":
            self._open_writes.append(Write(setting, value))
            self._written.append(setting)
            if setting == "op":
                self._sent_ops.append(value)
            if setting in GAIN_ROLES:
                self._first_sent.setdefault(setting, value)
        elif kind == "refused":
            self._open_writes.pop()
            self._written.pop()
        elif kind == "seen":
            for place, write in enumerate(self._open_writes):
                if (write.setting, write.value) == (setting, value):
                    self._open_writes[place] = replace(write, seen=True)
        else:
            self._confirm(setting, value)

    def _confirm(self, setting: str, value: Setting) -> None:
        self._supersede_writes(setting)
        if setting == "sp":
            self._tracking = replace(self._tracking, left_astray=False)
        if setting == "mode":  # OP starts afresh in each spell of manual
            self._settled.pop("op", None)
            self._original.pop("op", None)
            if value != "manual":
                self._op_before_manual = None
        if setting != "op" or "op" in self._settled:
            self._settled[setting] = value

    def _supersede_writes(self, setting: str) -> None:
        """The last write to `setting` has landed. Earlier ones stay open until they are seen."""
        landed = self.writes_to(setting)[-1:]
        outdated = ("mode", "op") if setting == "mode" else (setting,)
        still_open = []
        for write in self._open_writes:
            if write.setting in outdated or write.superseded:
                if not (write.seen or any(write is each for each in landed)):
                    still_open.append(replace(write, superseded=True))
            else:
                still_open.append(write)
        self._open_writes = still_open

    def _apply_measure(self, event: Event) -> None:
        if event.kind == "near":
            self._op_before_manual = event.value
        elif event.kind == "bias":
            self._bias = float(event.value)
        else:
            self._finest_moves[event.setting] = float(event.value)

    def _apply_tracking(self, event: Event) -> None:
        if event.kind == "untracked":
            self._tracking = replace(self._tracking, adrift=False)
            return
        self._settled["sp"] = event.value
        if event.kind == "doubtful":
            self._tracking = replace(self._tracking, adrift=False, in_doubt=True)
            self._external["sp"] = event.value
        elif event.kind != "drifted":
            adrift = event.kind == "tracking"
            self._tracking = replace(self._tracking, known=True, adrift=adrift, left_astray=True)
            if self._original["mode"] == "auto":  # otherwise SP would have moved without us
                self._written.append("sp")
