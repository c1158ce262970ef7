"""What a run found and what it wrote: enough to tell its own changes from anyone else's.

The ledger is a fold over a list of events, so the same reasoning serves a live run and one that
is read back from the journal.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from gateway.commissioning.endings import JournalError
from gateway.config import LoopConfig
from gateway.plc.block import GAIN_ROLES, LoopState

Setting = float | str
SETTINGS = ("mode", "op", "sp", *GAIN_ROLES)

_SIGNAL_TOLERANCE = 1e-3  # of the span: PLCs round what they show
_ROUGH_OP = 0.05  # of the span
_GAIN_TOLERANCE = 1e-3  # relative


class Event(NamedTuple):
    """One fact about one setting.

    found: its value when the run began.
    held: the value at which OP stood still once the loop was in manual.
    intent: we are about to write this.
    refused: the PLC refused the last intent, so it will never land.
    confirmed: the last intent has landed, and reads show this value.
    foreign: someone else set this.
    near: about where OP stood just before the loop went to manual.
    tracking: the block makes SP follow PV in manual.
    kept: the gains as last confirmed are meant to outlast the run.
    """

    kind: Literal[
        "found", "held", "intent", "refused", "confirmed", "foreign", "near", "tracking", "kept"
    ]
    setting: str
    value: Setting


@dataclass
class _Write:
    setting: str
    value: Setting
    seen: bool = False  # until it is, it may land at any time
    superseded: bool = False


def settings_of(state: LoopState) -> dict[str, Setting]:
    """The settings that could be read."""
    numbers = {"op": state.op, "sp": state.sp, **state.gains._asdict()}
    found: dict[str, Setting] = {"mode": state.mode} if state.mode else {}
    return found | {name: value for name, value in numbers.items() if math.isfinite(value)}


class Ledger:
    def __init__(
        self, loop: LoopConfig, note: Callable[[Event], None], events: Sequence[Event] = ()
    ) -> None:
        self.loop = loop
        self.must_note = True
        """Off while restoring: a broken journal must not keep a loop from going home."""
        self.kept = False
        self.tracking = False
        self.home: dict[str, Setting] = {}
        """What each setting goes back to. OP's is where it stood in manual."""
        self.foreign: dict[str, Setting] = {}
        self.written: list[str] = []
        """The settings that a write may have reached, the latest last."""
        self._settled: dict[str, Setting] = {}
        self._open: list[_Write] = []
        self._note: Callable[[Event], None] | None = note
        self._near: Setting | None = None
        self._sp_is_adrift = False
        self._last_pv = math.nan
        for event in events:
            self._apply(event)
        self._resumed = bool(events)

    def add(self, event: Event) -> None:
        """Raises `JournalError`. A plan then does not count, but a fact still does."""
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
        elif kind == "refused":
            self._open.pop()
            self.written.pop()
        elif kind == "confirmed":
            self._confirm(setting, value)
        elif kind == "foreign":
            self.foreign[setting] = value
        elif kind == "near":
            self._near = value
        elif kind == "tracking":
            self.tracking = self._sp_is_adrift = True
            self.written.append(setting)
        elif kind == "kept":
            self.kept = True
            self.home |= {role: self._settled[role] for role in GAIN_ROLES}
        else:
            self.home[setting] = self._settled[setting] = value

    def observe(self, state: LoopState) -> dict[str, Setting]:
        """Note which writes have landed. Note and return the changes that none of them explains."""
        now = settings_of(state)
        for write in self._open:
            shown = now.get(write.setting, math.nan)
            if self.matches(write.setting, shown, write.value) and self._is_only_one_like(write):
                write.seen |= self.has_moved(write.setting, shown)
        if not (self._holds_op(state) or self._op_moved_unseen(state)):
            now.pop("op", None)
        if "sp" in now and self._sp_follows_pv(state):
            self._settled["sp"] = now["sp"]
        self._last_pv = state.pv
        changes = {
            setting: value
            for setting, value in now.items()
            if setting not in self.foreign and not self._is_ours(setting, value)
        }
        self.foreign |= changes
        for setting, value in changes.items():
            self.add(Event("foreign", setting, value))
        return changes

    def matches(self, setting: str, one: Setting, other: Setting) -> bool:
        if isinstance(one, str) or isinstance(other, str):
            return one == other
        if setting in GAIN_ROLES:
            return math.isclose(one, other, rel_tol=_GAIN_TOLERANCE)
        return abs(one - other) <= self._signal_tolerance(setting)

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
            if astray and not self.matches(setting, now[setting], self.home[setting]):
                return setting, self.home[setting]
        return None

    def _is_ours_to_undo(self, setting: str, now: Mapping[str, Setting]) -> bool:
        if setting not in self.written or setting in self.foreign:
            return False
        if setting == "op":
            return now.get("mode") == "manual" and not self.operator_has_output
        if setting == "sp" and self._sp_is_adrift:
            return False  # it would only drift again
        return setting != "mode" or not self.operator_has_output

    def _confirm(self, setting: str, value: Setting) -> None:
        if writes := self._writes_to(setting):
            writes[-1].seen = True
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

    def _holds_op(self, state: LoopState) -> bool:
        """Whether only a write can have moved OP: the block has not had it in between."""
        block_had_it = any(
            write.seen if write.value == "auto" else not write.seen
            for write in self._writes_to("mode")
        )
        return state.mode == "manual" and "op" in self._settled and not block_had_it

    def _op_moved_unseen(self, state: LoopState) -> bool:
        """After a crash at the very switch to manual, only a rough value of OP is known."""
        if not self._resumed or self._near is None or "op" in self._settled:
            return False
        far = abs(state.op - float(self._near)) > _ROUGH_OP * self.loop.op_span
        return state.mode == "manual" and far

    def _sp_follows_pv(self, state: LoopState) -> bool:
        if state.mode != "manual" or "mode" not in self.written or "mode" in self.foreign:
            # The first reading back in automatic shows where the tracking left SP.
            just_back = self._sp_is_adrift and self._is_ours("mode", state.mode or "other")
            self._sp_is_adrift &= state.mode is None
            return just_back
        lately = abs(state.pv - self._last_pv) if math.isfinite(self._last_pv) else 0.0
        at_pv = abs(state.sp - state.pv) <= lately + 1e-5 * self.loop.pv_span
        if not self._sp_is_adrift and (
            self.tracking or (at_pv and not self._is_ours("sp", state.sp))
        ):
            self.add(Event("tracking", "sp", state.sp))
        return self._sp_is_adrift

    def _is_ours(self, setting: str, value: Setting) -> bool:
        if setting not in self._settled:
            return False
        settled, writes = self._settled[setting], self._writes_to(setting)
        known = [settled, *(write.value for write in writes)]
        if any(self.matches(setting, value, each) for each in known):
            return True
        # A PLC that clamps or ramps a write stops somewhere on the way to it.
        under_way = [write.value for write in writes if not (write.seen or write.superseded)]
        return not isinstance(value, str) and any(
            min(ends) <= value <= max(ends)
            for ends in (self._way(setting, settled, sent) for sent in under_way)
        )

    def _way(self, setting: str, start: Setting, end: Setting) -> tuple[float, float]:
        off_is_infinite = setting == "integral" and self.loop.block.integral == "time"
        return (math.inf if off_is_infinite and not start else float(start)), float(end)

    def _signal_tolerance(self, setting: str) -> float:
        loop, test = self.loop, self.loop.test
        tolerance = _SIGNAL_TOLERANCE * (loop.op_span if setting == "op" else loop.pv_span)
        stepped = test and (setting == "op") == (test.kind == "output_step")
        return min(tolerance, test.step / 20) if test and stepped else tolerance
