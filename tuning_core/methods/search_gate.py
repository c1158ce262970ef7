"""The gate as a search sees it: with a little headroom, and quick to ask many times."""

import math
from collections.abc import Sequence
from dataclasses import replace

from tuning_core.algorithm import Algorithm
from tuning_core.gains import Gains
from tuning_core.gate import Process, judge_unsampled
from tuning_core.margin_floors import margin_floors
from tuning_core.model import Model
from tuning_core.sampled import sampled_ms
from tuning_core.tuning import Tuning
from tuning_core.wording import DesignNote

_HEADROOM_EXACT = 0.005  # for the rounding in the block
_HEADROOM_FITTED = 0.04  # for what no linear model of low order shows


def with_headroom(tuning: Tuning, fitted: bool) -> Tuning:
    room = _HEADROOM_FITTED if fitted else _HEADROOM_EXACT
    return replace(
        tuning,
        max_ms=1 + (tuning.max_ms - 1) * (1 - 2 * room),
        min_gain_margin=tuning.min_gain_margin * (1 + _HEADROOM_EXACT),
        min_phase_margin=tuning.min_phase_margin * (1 + _HEADROOM_EXACT),
        max_op_noise=tuning.max_op_noise and tuning.max_op_noise * (1 - _HEADROOM_EXACT),
        max_cycle_gain=1 + (tuning.max_cycle_gain - 1) * (1 - _HEADROOM_EXACT),
    )


class SearchGate:
    """Holds `limits` on the plausible models, and `ceiling` for Ms on the unlikely ones.

    As they are sampled, the plausible ones may go half-way from the one to the other.
    It asks only the best model, any in `also`, and those on which gains have failed so far.
    """

    def __init__(
        self,
        process: Process,
        limits: Tuning,
        ceiling: float,
        algorithm: Algorithm,
        also: Sequence[Model] = (),
    ) -> None:
        self._best = Process(process.model, noise=process.noise, cycle=process.cycle)
        self._limits, self._algorithm = limits, algorithm
        self.plausible, self.most_sampled_ms = process.models, (limits.max_ms + ceiling) / 2
        only_ms = Tuning(max_ms=ceiling, min_gain_margin=1, min_phase_margin=0)
        self.limits_by_model = dict.fromkeys(process.unlikely, only_ms)
        self.limits_by_model |= dict.fromkeys([process.model, *process.plausible, *also], limits)
        self._asked = list(also)

    @property
    def most_rounds(self) -> int:
        """Bounds a search that adds a model in each round, with a first and a last that do not."""
        return len(self.limits_by_model) + 2

    def passes(self, gains: Gains) -> bool:
        if not (self._accepts(gains, self._best, self._limits) and self._others_accept(gains)):
            return False
        return self._bears_scan(gains)

    def adds_failing_model(self, gains: Gains) -> bool:
        """Tries every model. If the gains fail on any, the worst is asked from now on."""
        worst, most_excess = None, 0.0
        for model, ceiling in self._suspects(gains):
            if ceiling <= most_excess:
                break
            limits = self.limits_by_model[model]
            verdict = judge_unsampled(model, gains, limits, self._algorithm)
            if not verdict.accepted and verdict.worst_ms / limits.max_ms > most_excess:
                worst, most_excess = model, verdict.worst_ms / limits.max_ms
        if worst:
            self._asked.append(worst)
        return worst is not None

    def limit_of(self, gains: Gains) -> DesignNote:
        """Which limit stands in the way of these gains, as the note that says so."""
        if not self._accepts(gains, self._best.model, self._limits):
            return DesignNote.SLOWED_FOR_MARGINS
        if not self._others_accept(gains):
            return DesignNote.SLOWED_FOR_UNCERTAINTY
        if not self._bears_scan(gains):
            return DesignNote.SLOWED_FOR_SCAN
        if not self._accepts(gains, replace(self._best, noise=0.0), self._limits):
            return DesignNote.SLOWED_FOR_CYCLE
        return DesignNote.SLOWED_FOR_OP_NOISE

    def _suspects(self, gains: Gains) -> list[tuple[Model, float]]:
        """The models that may fail, each with a ceiling on Ms over its limit, highest first."""
        floors = margin_floors(list(self.limits_by_model), gains, self._algorithm)
        suspects = []
        for (model, limits), distance, gain, reduction, phase in zip(
            self.limits_by_model.items(), *(floor.tolist() for floor in floors), strict=True
        ):
            ceiling = 1 / (distance * limits.max_ms) if distance else math.inf
            too_near = min(gain, reduction) < limits.min_gain_margin
            if ceiling > 1 or too_near or phase < limits.min_phase_margin:
                suspects.append((model, ceiling))
        return sorted(suspects, key=lambda each: -each[1])

    def _bears_scan(self, gains: Gains) -> bool:
        return sampled_ms(self.plausible, gains, self._algorithm) <= self.most_sampled_ms

    def _others_accept(self, gains: Gains) -> bool:
        return all(self._accepts(gains, each, self.limits_by_model[each]) for each in self._asked)

    def _accepts(self, gains: Gains, process: Process | Model, limits: Tuning) -> bool:
        return judge_unsampled(process, gains, limits, self._algorithm).accepted
