"""One loop in its unit, beside given gains of the others: its gate, and its response."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.gate import Process, Verdict, judge
from tuning_core.interaction.closed_loop import UnitResponses
from tuning_core.interaction.unit import Unit
from tuning_core.interaction.unit_gate import UnitGate
from tuning_core.response import Response
from tuning_core.tuning import Tuning

_NO_LIMIT = 1e9


@dataclass(frozen=True)
class Placement:
    """`gains` and `automatic` are as they stand before this loop's gains change."""

    unit: Unit
    loop: int
    gains: tuple[Gains, ...]
    automatic: frozenset[int]
    max_ms: tuple[float, ...]

    def judge(self, alone: Process, new: Gains, tuning: Tuning, algorithm: Algorithm) -> Verdict:
        """The unit's gate takes the place of the loop's own margins, which are only reported."""
        lenient = replace(tuning, max_ms=_NO_LIMIT, min_gain_margin=1, min_phase_margin=0)
        verdict = judge(Process(alone.model, noise=alone.noise), new, lenient, algorithm)
        if not verdict.accepted:
            return verdict
        gate = UnitGate(self.unit, self.gains, self.automatic, self.max_ms)
        gains = self._with(new)
        worst_ms = float(gate.margins.ms(gains, self._closed)[:, self.loop].max())
        return replace(verdict, worst_ms=worst_ms, reasons=tuple(gate.faults(self.gains, gains)))

    def setpoint_responses(
        self, new: Gains, algorithms: Sequence[Algorithm], seconds: float
    ) -> list[Response]:
        """To a step of its SP, for each way in which the block might run its gains."""
        responses = []
        for algorithm in algorithms:
            members = list(self.unit.members)
            members[self.loop] = replace(members[self.loop], algorithm=algorithm)
            simulated = UnitResponses(replace(self.unit, members=tuple(members)), seconds)
            responses.append(simulated.setpoint(self._with(new), self._closed, self.loop))
        return responses

    @property
    def _closed(self) -> frozenset[int]:
        return self.automatic | {self.loop}

    def _with(self, new: Gains) -> list[Gains]:
        return [new if loop == self.loop else each for loop, each in enumerate(self.gains)]
