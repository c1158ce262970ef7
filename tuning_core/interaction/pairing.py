"""Bristol's relative gains, and what they say of the way in which loops are paired."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from tuning_core.arrays import Floats
from tuning_core.gains import Gains
from tuning_core.interaction.closed_loop import UnitMargins
from tuning_core.interaction.unit import Unit, chain_of
from tuning_core.messages import Message
from tuning_core.wording import UnitFinding

_SURE = 0.9  # of the plausible models, that a relative gain is negative
_CLEARLY_BETTER = 0.6  # of the distance of the relative gains from 1: re-piping has its price


def pairing_findings(unit: Unit, gains: Sequence[Gains]) -> dict[str, list[Message]]:
    """By loop. A cascade counts as one loop, from its last slave's valve to its master's PV."""
    members = unit.members
    findings: dict[str, list[Message]] = {name: [] for name in unit.names}
    for member in members:
        if member.master is not None:
            master = members[member.master].name
            findings[member.name].append(_as_interaction(UnitFinding.SLAVE_OF(master=master)))
    outer = [loop for loop, member in enumerate(members) if member.master is None]
    if len(outer) < 2:
        return findings
    names = [members[loop].name for loop in outer]
    valves = [chain_of(members, loop)[-1] for loop in outer]
    relative = relative_gains(UnitMargins(unit, gains).steady_gains[:, outer][:, :, valves])
    best = relative[0]
    pairing = _better_pairing(best)
    figures = {
        "loops": names,
        "relative_gains": best.tolist(),
        "better_pairing": pairing and {names[pv]: names[op] for pv, op in enumerate(pairing)},
    }
    advice = _advice(names, pairing)
    for place, name in enumerate(names):
        others = " and ".join(other for other in names if other != name)
        own = {"others": others, "relative_gain": float(best[place, place]), "advice": advice}
        findings[name].append(UnitFinding.INTERACTION(**own, **figures))
        if np.mean(relative[:, place, place] < 0) >= _SURE:
            findings[name].append(UnitFinding.MISPAIRED(**own, **figures))
    return findings


def relative_gains(steady: Floats) -> Floats:
    """Each gain with the other loops open, over that with them closed.

    >>> relative_gains(np.array([[12.8, -18.9], [6.6, -19.4]])).round(2).tolist()
    [[2.01, -1.01], [-1.01, 2.01]]
    """
    scaled = steady / np.abs(steady).max(axis=-1, keepdims=True)
    return np.asarray(scaled * np.swapaxes(np.linalg.pinv(scaled), -1, -2))


def _as_interaction(message: Message) -> Message:
    return Message(message, UnitFinding.INTERACTION.code, message.figures)


def _better_pairing(relative: Floats) -> tuple[int, ...] | None:
    """For each PV, the loop whose valve would suit it."""

    def distance(pairing: tuple[int, ...]) -> float:
        paired = relative[range(len(pairing)), pairing]
        return float(np.abs(np.log(paired)).sum()) if (paired > 0).all() else np.inf

    present = tuple(range(len(relative)))
    best = min(permutations(present), key=distance)
    return best if distance(best) < _CLEARLY_BETTER * distance(present) else None


def _advice(names: Sequence[str], pairing: tuple[int, ...] | None) -> Message:
    if pairing is None:
        return UnitFinding.NO_BETTER_PAIRING()
    moved = [(names[pv], names[op]) for pv, op in enumerate(pairing) if pv != op]
    swaps = ", and ".join(UnitFinding.PAIR(pv=pv, op=op) for pv, op in moved)
    return UnitFinding.BETTER_PAIRING(swaps=swaps)
