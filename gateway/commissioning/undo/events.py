"""What the journal is made of."""

import math
from typing import Literal, NamedTuple

from gateway.commissioning.tolerances import Setting
from gateway.plc.block import GAIN_ROLES, LoopState

SETTINGS = ("mode", "op", "sp", *GAIN_ROLES)
PLANS = ("intent", "kept")
"""These count only once they are on disk."""
SIGHTINGS = ("seen", "drifted", "untracked")
"""These come with every reading, and a recovery sees them for itself, so they are not stored."""


class Event(NamedTuple):
    """One fact about one setting. The names of the kinds are part of the store's format.

    found: its value when the run began.
    held: the value at which OP stood still once the loop was in manual, or is to be left.
    intent: we are about to write this.
    refused: the PLC refused the last intent, so it will never land.
    seen: a reading shows the value of this intent.
    confirmed: the last intent has landed, and reads show this value.
    foreign: someone else set this.
    near: about where OP stood just before the loop went to manual.
    bias: OP less its proportional term, in a block found without integral action.
    fine: the run means to move this by so little that the usual tolerance would hide it.
    tracking: the block is making SP follow PV, and SP has got to this value.
    drifted: it has followed PV further, to here.
    tracked: the loop is back in automatic, and the tracking left SP here.
    untracked: the loop is back in automatic, with an SP that the tracking does not explain.
    doubtful: either the tracking or someone else set SP to this while we could not see.
    kept: the gains as last confirmed are meant to outlast the run.
    revoked: they are not, after all.
    """

    kind: Literal[
        "found",
        "held",
        "intent",
        "refused",
        "seen",
        "confirmed",
        "foreign",
        "near",
        "bias",
        "fine",
        "tracking",
        "drifted",
        "tracked",
        "untracked",
        "doubtful",
        "kept",
        "revoked",
    ]
    setting: str
    value: Setting


def settings_of(state: LoopState) -> dict[str, Setting]:
    """The settings that could be read."""
    numbers = {"op": state.op, "sp": state.sp, **state.gains._asdict()}
    found: dict[str, Setting] = {"mode": state.mode} if state.mode else {}
    return found | {name: value for name, value in numbers.items() if math.isfinite(value)}
