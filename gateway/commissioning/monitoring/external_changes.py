"""Tells, in a reading, the run's own changes from anyone else's."""

import math
from collections.abc import Mapping

from gateway.commissioning import tolerances
from gateway.commissioning.tolerances import Setting
from gateway.commissioning.undo.events import Event, settings_of
from gateway.commissioning.undo.state import UndoState, Write
from gateway.plc.block import GAIN_ROLES, LoopState

_ROUGH_OP = 0.05  # of the span


def observe(undo: UndoState, state: LoopState) -> dict[str, Setting]:
    """Note which writes have landed. Note and return the changes that none of them explains."""
    now = settings_of(state)
    _notice_revocation(undo, now)
    _follow_tracking(undo, state)
    if undo.in_cascade or state.mode == "cascade":
        now.pop("sp", None)  # the master's
    if state.mode is None and (undo.tracking.adrift or undo.writes_to("mode")):
        now.pop("sp", None)  # it may be the block's doing
    for write in undo.open_writes:
        shown = now.get(write.setting, math.nan)
        if undo.matches(write.setting, shown, write.value) and _is_only_one_like(undo, write):
            write.seen |= undo.has_moved(write.setting, shown)
    if not (_holds_op(undo, state) or _op_moved_unseen(undo, state)):
        now.pop("op", None)
    elif _holds_op(undo, state) and _manual_value_is_theirs(undo, state):
        now["op"] = state.manual_op
    changes = {
        setting: value
        for setting, value in now.items()
        if setting not in undo.external and not _is_ours(undo, setting, value)
    }
    changes |= _taken_back_by_others(undo, state, changes)
    undo.external |= changes
    for setting, value in changes.items():
        undo.add(Event("foreign", setting, value))
    return changes


def _follow_tracking(undo: UndoState, state: LoopState) -> None:
    if "sp" in undo.external or "sp" not in undo.settled or undo.in_cascade:
        return
    known = (undo.settled["sp"], *(write.value for write in undo.writes_to("sp")))
    awaits_manual = any(w.value == "manual" and not w.seen for w in undo.writes_to("mode"))
    stayed = undo.matches("sp", state.sp, undo.settled["sp"])
    # Compared exactly: a PV at rest moves SP by less than any tolerance.
    if event := undo.tracking.judge(state, state.sp not in known, stayed, awaits_manual):
        undo.add(event)
    elif undo.tracking.adrift and math.isfinite(state.sp) and state.mode:
        undo.settled["sp"] = state.sp


def _notice_revocation(undo: UndoState, now: Mapping[str, Setting]) -> None:
    """A commit that reported an error may be on disk, although the run then rolled back."""
    for role in GAIN_ROLES if undo.kept and undo.resumed else ():
        old = undo.found[role]
        if undo.has_moved(role, old) and undo.matches(role, now.get(role, math.nan), old):
            return undo.add(Event("revoked", "gains", "new"))
    return None


def _is_ours(undo: UndoState, setting: str, value: Setting) -> bool:
    if setting not in undo.settled:
        return False
    settled, writes = undo.settled[setting], undo.writes_to(setting)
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


def _is_only_one_like(undo: UndoState, write: Write) -> bool:
    return sum(other.value == write.value for other in undo.writes_to(write.setting)) == 1


def _taken_back_by_others(
    undo: UndoState, state: LoopState, changes: Mapping[str, Setting]
) -> dict[str, Setting]:
    """Values that alone would pass for a write of ours not holding, but not in this company."""
    now = settings_of(state)
    if state.automatic:
        undo.automatic_op = state.op
    elif any(w.seen and w.value != "manual" for w in undo.writes_to("mode")):
        moved = abs(state.op - undo.automatic_op) > _ROUGH_OP * undo.loop.op_span / 2
        if state.mode == "manual" and moved and "mode" not in undo.external:
            return {"mode": "manual", "op": state.op}
    tried = undo.found | undo.first_sent
    if changes.keys() & GAIN_ROLES and all(
        undo.matches(role, now.get(role, math.nan), tried[role]) for role in GAIN_ROLES
    ):  # a whole set, as a download leaves it: undoing a part would leave half of each
        return {role: now[role] for role in undo.first_sent if role not in undo.external}
    return {}


def _holds_op(undo: UndoState, state: LoopState) -> bool:
    """Whether only a write can have moved OP: the block has not had it in between."""
    block_had_it = any(
        not write.seen if write.value == "manual" else write.seen
        for write in undo.writes_to("mode")
    )
    is_held = state.mode == "manual" and "op" in undo.settled
    return is_held and not (block_had_it or undo.is_handing_back)


def _op_moved_unseen(undo: UndoState, state: LoopState) -> bool:
    """After a crash at the very switch to manual, only a rough value of OP is known."""
    if not undo.resumed or undo.near is None or "op" in undo.settled:
        return False
    far = abs(state.op - float(undo.near)) > _ROUGH_OP * undo.loop.op_span
    return state.mode == "manual" and far


def _manual_value_is_theirs(undo: UndoState, state: LoopState) -> bool:
    """In STOP, a separate manual value moves while OP does not."""
    sent = undo.sent_ops
    return (
        bool(sent)
        and math.isfinite(state.manual_op)
        and state.manual_op != state.op
        and not _is_ours(undo, "op", state.manual_op)
        and not any(undo.matches("op", state.manual_op, value) for value in sent)
    )
