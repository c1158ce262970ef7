"""Which writes a restore owes the loop, going by the ledger."""

from collections.abc import Mapping

from gateway.commissioning.ledger import Ledger
from gateway.commissioning.tolerances import Setting
from gateway.plc.block import GAIN_ROLES


def next_undo(ledger: Ledger, now: Mapping[str, Setting]) -> tuple[str, Setting] | None:
    """The next write that brings the loop home, leaving alone what others have set."""
    # Gains go back in reverse, through the same half-way sets that were checked as stable.
    first_written = dict.fromkeys(name for name in ledger.written if name in GAIN_ROLES)
    for setting in (*reversed(first_written), "op", "mode", "sp"):
        astray = (
            setting in now and setting in ledger.home and _is_ours_to_undo(ledger, setting, now)
        )
        if astray and ledger.needs_write(setting, now[setting], ledger.home[setting]):
            return setting, ledger.home[setting]
    return None


def _is_ours_to_undo(ledger: Ledger, setting: str, now: Mapping[str, Setting]) -> bool:
    if setting not in ledger.written or setting in ledger.foreign:
        return False
    if setting == "op":
        return now.get("mode") == "manual" and not ledger.operator_has_output
    if setting == "sp" and ledger.tracking.adrift:
        return False  # it would only drift again
    return setting != "mode" or not ledger.operator_has_output


def is_way_home(ledger: Ledger, setting: str, value: Setting) -> bool:
    """Whether the restore would write this itself."""
    theirs = setting in ledger.foreign or (setting == "mode" and ledger.operator_has_output)
    return not theirs and value == ledger.home.get(setting)


def awaits_late_write(ledger: Ledger) -> bool:
    """Whether a write that was never seen to land would undo the restore if it did."""
    return any(
        not ledger.matches(write.setting, write.value, ledger.home[write.setting])
        for write in ledger.open_writes
        if not write.seen and write.setting in ledger.home and write.setting not in ledger.foreign
        if write.setting != "op" or ledger.home["mode"] == "manual"
    )
