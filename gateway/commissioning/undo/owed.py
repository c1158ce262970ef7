"""Which writes a restore owes the loop, going by the undo state."""

from collections.abc import Mapping

from gateway.commissioning.tolerances import Setting
from gateway.commissioning.undo.state import UndoState
from gateway.plc.block import GAIN_ROLES


def next_undo(undo: UndoState, now: Mapping[str, Setting]) -> tuple[str, Setting] | None:
    """The next write that restores the loop, leaving alone what others have set."""
    # Gains go back in reverse, through the same half-way sets that were checked as stable.
    first_written = dict.fromkeys(name for name in undo.written if name in GAIN_ROLES)
    for setting in (*reversed(first_written), "op", "mode", "sp"):
        astray = (
            setting in now and setting in undo.original and _is_ours_to_undo(undo, setting, now)
        )
        if astray and undo.needs_write(setting, now[setting], undo.original[setting]):
            return setting, undo.original[setting]
    return None


def _is_ours_to_undo(undo: UndoState, setting: str, now: Mapping[str, Setting]) -> bool:
    if setting not in undo.written or setting in undo.external:
        return False
    if setting == "op":
        return now.get("mode") == "manual" and not undo.operator_has_output
    if setting == "sp" and undo.tracking.adrift:
        return False  # it would only drift again
    return setting != "mode" or not undo.operator_has_output


def restores(undo: UndoState, setting: str, value: Setting) -> bool:
    """Whether the restore would write this itself."""
    theirs = setting in undo.external or (setting == "mode" and undo.operator_has_output)
    return not theirs and value == undo.original.get(setting)


def awaits_late_write(undo: UndoState) -> bool:
    """Whether a write that was never seen to land would undo the restore if it did."""
    return any(
        not undo.matches(write.setting, write.value, undo.original[write.setting])
        for write in undo.open_writes
        if not write.seen and write.setting in undo.original and write.setting not in undo.external
        if write.setting != "op" or undo.original["mode"] == "manual"
    )
