"""Tells, in a reading, the run's own changes from anyone else's."""

import math
from collections.abc import Mapping

from gateway.commissioning import tolerances
from gateway.commissioning.events import Event, settings_of
from gateway.commissioning.ledger import Ledger, Write
from gateway.commissioning.tolerances import Setting
from gateway.plc.block import GAIN_ROLES, LoopState

_ROUGH_OP = 0.05  # of the span


def observe(ledger: Ledger, state: LoopState) -> dict[str, Setting]:
    """Note which writes have landed. Note and return the changes that none of them explains."""
    now = settings_of(state)
    _notice_revocation(ledger, now)
    _follow_tracking(ledger, state)
    if ledger.in_cascade or state.mode == "cascade":
        now.pop("sp", None)  # the master's
    if state.mode is None and (ledger.tracking.adrift or ledger.writes_to("mode")):
        now.pop("sp", None)  # it may be the block's doing
    for write in ledger.open_writes:
        shown = now.get(write.setting, math.nan)
        if ledger.matches(write.setting, shown, write.value) and _is_only_one_like(ledger, write):
            write.seen |= ledger.has_moved(write.setting, shown)
    if not (_holds_op(ledger, state) or _op_moved_unseen(ledger, state)):
        now.pop("op", None)
    elif _holds_op(ledger, state) and _manual_value_is_theirs(ledger, state):
        now["op"] = state.manual_op
    changes = {
        setting: value
        for setting, value in now.items()
        if setting not in ledger.foreign and not _is_ours(ledger, setting, value)
    }
    changes |= _taken_back_by_others(ledger, state, changes)
    ledger.foreign |= changes
    for setting, value in changes.items():
        ledger.add(Event("foreign", setting, value))
    return changes


def _follow_tracking(ledger: Ledger, state: LoopState) -> None:
    if "sp" in ledger.foreign or "sp" not in ledger.settled or ledger.in_cascade:
        return
    known = (ledger.settled["sp"], *(write.value for write in ledger.writes_to("sp")))
    awaits_manual = any(w.value == "manual" and not w.seen for w in ledger.writes_to("mode"))
    stayed = ledger.matches("sp", state.sp, ledger.settled["sp"])
    # Compared exactly: a PV at rest moves SP by less than any tolerance.
    if event := ledger.tracking.judge(state, state.sp not in known, stayed, awaits_manual):
        ledger.add(event)
    elif ledger.tracking.adrift and math.isfinite(state.sp) and state.mode:
        ledger.settled["sp"] = state.sp


def _notice_revocation(ledger: Ledger, now: Mapping[str, Setting]) -> None:
    """A commit that reported an error may be on disk, although the run then rolled back."""
    for role in GAIN_ROLES if ledger.kept and ledger.resumed else ():
        old = ledger.found[role]
        if ledger.has_moved(role, old) and ledger.matches(role, now.get(role, math.nan), old):
            return ledger.add(Event("revoked", "gains", "new"))
    return None


def _is_ours(ledger: Ledger, setting: str, value: Setting) -> bool:
    if setting not in ledger.settled:
        return False
    settled, writes = ledger.settled[setting], ledger.writes_to(setting)
    known = [settled, *(write.value for write in writes)]
    if ledger.resumed and setting != "mode" and setting in ledger.home:
        known.append(ledger.home[setting])  # a restore goes on when the journal has failed
    if any(ledger.matches(setting, value, each) for each in known):
        return True
    return not isinstance(value, str) and any(
        tolerances.is_on_the_way(ledger.loop, setting, value, float(settled), float(write.value))
        or tolerances.is_rounding(setting, value, write.value)
        for write in writes
        if not (write.seen or write.superseded)
    )


def _is_only_one_like(ledger: Ledger, write: Write) -> bool:
    return sum(other.value == write.value for other in ledger.writes_to(write.setting)) == 1


def _taken_back_by_others(
    ledger: Ledger, state: LoopState, changes: Mapping[str, Setting]
) -> dict[str, Setting]:
    """Values that alone would pass for a write of ours not holding, but not in this company."""
    now = settings_of(state)
    if state.automatic:
        ledger.automatic_op = state.op
    elif any(w.seen and w.value != "manual" for w in ledger.writes_to("mode")):
        moved = abs(state.op - ledger.automatic_op) > _ROUGH_OP * ledger.loop.op_span / 2
        if state.mode == "manual" and moved and "mode" not in ledger.foreign:
            return {"mode": "manual", "op": state.op}
    tried = ledger.found | ledger.first_sent
    if changes.keys() & GAIN_ROLES and all(
        ledger.matches(role, now.get(role, math.nan), tried[role]) for role in GAIN_ROLES
    ):  # a whole set, as a download leaves it: undoing a part would leave half of each
        return {role: now[role] for role in ledger.first_sent if role not in ledger.foreign}
    return {}


def _holds_op(ledger: Ledger, state: LoopState) -> bool:
    """Whether only a write can have moved OP: the block has not had it in between."""
    block_had_it = any(
        not write.seen if write.value == "manual" else write.seen
        for write in ledger.writes_to("mode")
    )
    is_held = state.mode == "manual" and "op" in ledger.settled
    return is_held and not (block_had_it or ledger.is_handing_back)


def _op_moved_unseen(ledger: Ledger, state: LoopState) -> bool:
    """After a crash at the very switch to manual, only a rough value of OP is known."""
    if not ledger.resumed or ledger.near is None or "op" in ledger.settled:
        return False
    far = abs(state.op - float(ledger.near)) > _ROUGH_OP * ledger.loop.op_span
    return state.mode == "manual" and far


def _manual_value_is_theirs(ledger: Ledger, state: LoopState) -> bool:
    """In STOP, a separate manual value moves while OP does not."""
    sent = ledger.sent_ops
    return (
        bool(sent)
        and math.isfinite(state.manual_op)
        and state.manual_op != state.op
        and not _is_ours(ledger, "op", state.manual_op)
        and not any(ledger.matches("op", state.manual_op, value) for value in sent)
    )
