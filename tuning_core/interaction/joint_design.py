"""Gains for a unit, and an order of writing them in which every step keeps the unit's gate."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from tuning_core.gains import Gains
from tuning_core.gate import Process
from tuning_core.interaction.alone import alone
from tuning_core.interaction.joint_search import JointSearch, Wish
from tuning_core.interaction.unit import Unit, chain_of
from tuning_core.interaction.unit_gate import UnitGate
from tuning_core.messages import Message
from tuning_core.methods.search_gate import with_headroom
from tuning_core.tuning import Tuning

_SHARES_OF_THE_WAY = (1.0, 0.7, 0.45, 0.25)  # tried in turn, until some order of writes is safe
_NO_CHANGE = 0.08  # in the logarithm of each gain: two tests of one unit differ by as much
_MOST_ORDERS = 120  # all that five loops have


@dataclass(frozen=True)
class Standing:
    """One loop with the others closed. `period` is where its sensitivity peaks, in seconds."""

    ms: float
    worst_ms: float
    error: float
    period: float


@dataclass(frozen=True)
class JointDesign:
    """`order` has the loops whose gains change. With `faults`, the gains must not be written.

    is_whole: False if the gains go only part of the way to the best, for the sake of a safe order.
    alone: by loop, its own process under the new gains.
    averaging: the loops whose `error` is how fast OP moves after a load.
    costs: after each write, the most that any loop but a slave has of its old error.
    """

    gains: tuple[Gains, ...]
    order: tuple[int, ...]
    before: tuple[Standing, ...]
    after: tuple[Standing, ...]
    alone: Mapping[int, Process]
    faults: Sequence[Message] = ()
    is_whole: bool = True
    averaging: Sequence[int] = ()
    costs: Sequence[float] = ()

    def error_ratio(self, loop: int) -> float:
        old, new = self.before[loop].error, self.after[loop].error
        return math.inf if new == math.inf else new / old


def design_together(
    unit: Unit,
    old: Sequence[Gains],
    automatic: Collection[int],
    tunings: Sequence[Tuning],
    wishes: Mapping[int, Wish],
) -> JointDesign | None:
    """None if no gains keep the margins. Raises `DesignError` where a method has no answer."""
    search = JointSearch(unit, old, automatic, tunings, wishes)
    best = search.best()
    if best is None:
        return None
    best = _without_slight_changes(old, best)
    # A little inside the gate, which each write must pass again as its block rounds the gains.
    limits = [with_headroom(tuning, fitted=False).max_ms for tuning in tunings]
    gate = UnitGate(unit, old, automatic, limits)
    changed = [loop for loop in _preferred_order(unit) if best[loop] != old[loop]]
    is_searched = all(wish.is_searched for wish in wishes.values())

    def design(
        gains: tuple[Gains, ...], order: Sequence[int], faults: list[Message]
    ) -> JointDesign:
        processes = {loop: alone(unit, search.margins, gains, loop) for loop in wishes}
        before, after = _standings(search, old), _standings(search, gains)
        averaging = [loop for loop in wishes if tunings[loop].goal == "averaging"]
        steps = [_mixed(old, gains, order[: count + 1]) for count in range(len(order))]
        costs = [_cost(unit, search, each) for each in steps]
        return JointDesign(
            gains, tuple(order), before, after, processes, faults, gains == best, averaging, costs
        )

    for share in _SHARES_OF_THE_WAY if is_searched else (1.0,):
        gains = tuple(_part_way(a, b, share) for a, b in zip(old, best, strict=True))
        if (order := _safe_order(gate, old, gains, changed)) is not None:
            return design(gains, order, [])
    return design(best, changed, _first_faults(gate, old, best, changed))


def _cost(unit: Unit, search: JointSearch, gains: Sequence[Gains]) -> float:
    outer = [loop for loop, member in enumerate(unit.members) if member.master is None]
    pairs = zip(search.errors(gains)[outer], search.old_errors[outer], strict=True)
    return max((float(new / old) for new, old in pairs if old < math.inf), default=0.0)


def _preferred_order(unit: Unit) -> list[int]:
    """From the inside out, and from fast to slow."""

    def rank(loop: int) -> tuple[int, float]:
        return len(chain_of(unit.members, loop)), unit.own(loop).small_time

    return sorted(range(len(unit.members)), key=rank)


def _without_slight_changes(old: Sequence[Gains], new: Sequence[Gains]) -> tuple[Gains, ...]:
    def is_slight(before: Gains, after: Gains) -> bool:
        pairs = zip(before.terms, after.terms, strict=True)
        return all(math.isclose(a, b, rel_tol=_NO_CHANGE) for a, b in pairs)

    return tuple(a if is_slight(a, b) else b for a, b in zip(old, new, strict=True))


def _part_way(old: Gains, new: Gains, share: float) -> Gains:
    if share == 1 or old == new:
        return new
    pairs = zip(old.terms, new.terms, strict=True)
    return Gains(*(a * (b / a) ** share if a * b > 0 else a + share * (b - a) for a, b in pairs))


def _safe_order(
    gate: UnitGate, old: Sequence[Gains], new: Sequence[Gains], changed: Sequence[int]
) -> tuple[int, ...] | None:
    verdicts: dict[tuple[frozenset[int], int], bool] = {}

    def is_safe(done: frozenset[int], loop: int) -> bool:
        if (done, loop) not in verdicts:
            steps = _mixed(old, new, done), _mixed(old, new, done | {loop})
            verdicts[done, loop] = not gate.faults(*steps)
        return verdicts[done, loop]

    for _, order in zip(range(_MOST_ORDERS), permutations(changed), strict=False):
        if all(is_safe(frozenset(order[:count]), loop) for count, loop in enumerate(order)):
            return order
    return None


def _first_faults(
    gate: UnitGate, old: Sequence[Gains], new: Sequence[Gains], order: Sequence[int]
) -> list[Message]:
    for count in range(len(order)):
        if faults := gate.faults(*(_mixed(old, new, order[:n]) for n in (count, count + 1))):
            return faults
    return []


def _mixed(old: Sequence[Gains], new: Sequence[Gains], written: Collection[int]) -> list[Gains]:
    return [new[loop] if loop in written else old[loop] for loop in range(len(old))]


def _standings(search: JointSearch, gains: Sequence[Gains]) -> tuple[Standing, ...]:
    margins = search.margins
    ms, errors = margins.ms(gains, search.closed), search.errors(gains)
    standings = []
    for loop in range(len(gains)):
        peak = np.argmax(np.abs(margins.sensitivity(gains, search.closed, loop)))
        period = 2 * math.pi / float(margins.frequency[peak])
        standings.append(
            Standing(float(ms[0, loop]), float(ms[:, loop].max()), float(errors[loop]), period)
        )
    return tuple(standings)
