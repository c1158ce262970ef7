"""Whether a change of gains keeps the margins of a whole unit."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from tuning_core.gains import Gains
from tuning_core.interaction.closed_loop import UnitMargins
from tuning_core.interaction.unit import Unit
from tuning_core.messages import Message
from tuning_core.wording import UnitReason

_NO_WORSE = 1.01  # times an Ms that was already too high: the resolution of the frequency grid


class Situation(NamedTuple):
    """Which loops are closed. In one that `is_usual` the margins count, and else only stability."""

    closed: frozenset[int]
    is_usual: bool


def situations(count: int, automatic: Collection[int]) -> list[Situation]:
    """As the unit runs, with every loop closed, and either with any one loop in manual."""
    usual = dict.fromkeys([frozenset(automatic), frozenset(range(count))])
    one_open = dict.fromkeys(closed - {loop} for closed in usual for loop in sorted(closed))
    found = [Situation(closed, True) for closed in usual]
    found += [Situation(closed, False) for closed in one_open if closed not in usual]
    return [each for each in found if each.closed]


class UnitGate:
    """`automatic` are the loops that are closed now, and `max_ms` has each loop's limit."""

    def __init__(
        self,
        unit: Unit,
        typical: Sequence[Gains],
        automatic: Collection[int],
        max_ms: Sequence[float],
    ) -> None:
        self.margins = UnitMargins(unit, typical)
        self._names = unit.names
        self._situations = situations(len(typical), automatic)
        self._max_ms = max_ms

    def faults(self, old: Sequence[Gains], new: Sequence[Gains]) -> list[Message]:
        """Each loop stays inside its limit on every plausible model, or else gets no worse."""
        return [fault for each in self._situations for fault in self._faults_in(each, old, new)]

    def _faults_in(
        self, situation: Situation, old: Sequence[Gains], new: Sequence[Gains]
    ) -> Iterator[Message]:
        closed = situation.closed
        before, after = (self.margins.ms(gains, closed) for gains in (old, new))
        was_stable = before[:, 0] < math.inf
        if (after[was_stable, 0] == math.inf).any():
            manual = [name for loop, name in enumerate(self._names) if loop not in closed]
            if manual:
                yield UnitReason.UNIT_UNSTABLE_WITH_MANUAL(manual=" and ".join(manual))
            else:
                yield UnitReason.UNIT_UNSTABLE()
        elif situation.is_usual and was_stable.any():
            worst_before, worst_after = (each[was_stable].max(axis=0) for each in (before, after))
            for loop in sorted(closed):
                limit = self._max_ms[loop]
                if worst_after[loop] > max(limit, _NO_WORSE * worst_before[loop]):
                    yield UnitReason.UNIT_MS_TOO_HIGH(
                        loop=self._names[loop],
                        before=float(worst_before[loop]),
                        value=float(worst_after[loop]),
                        limit=limit,
                    )
