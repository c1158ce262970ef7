"""Holds a loop's new gains against its neighbours: its groups, its master and its slaves."""

import math
from collections.abc import Collection, Mapping

from gateway.config import Config
from gateway.runtime.runtime import Runtime
from gateway.runtime.units.neighbours import relations_of, units_among
from gateway.service.probation.evidence import are_same
from gateway.service.probation.judgement import SAME_CYCLE, Failure, is_same_period
from gateway.service.probation.lookout import LastingCycle, Lookout
from gateway.service.probation.loop_probation import LoopProbation
from gateway.service.probation.messages import Fault
from gateway.store.performance import Habits

_MEAN_OF_A_SINE = 2 / math.pi  # of its size, over its amplitude
_CYCLES_ON_RECORD = 3  # a shorter record may have missed one


class Neighbourhood:
    """Times are on the event loop's clock. After a `StoreError`, the next look tries again."""

    def __init__(self, runtime: Runtime, watches: Mapping[str, LoopProbation]) -> None:
        self._runtime = runtime
        self._watches = watches
        self._config: Config | None = None
        self._in_units: set[str] = set()
        self._related: dict[str, list[str]] = {}

    def see_to(self, watch: LoopProbation, under_run: Collection[str], now: float) -> bool:
        """Look for a cycle that a neighbour's gains have brought. Whether that took work."""
        if watch.lookout and not watch.lookout.is_due(now):
            return False
        if self._runtime.config is not self._config:
            self._follow(self._runtime.config)
        if watch.name not in self._in_units:
            watch.lookout = None
            return False
        if watch.name not in self._related:  # it takes a pass over every loop
            self._related[watch.name] = list(relations_of(self._runtime.config, watch.name))
            return True
        return self._look(watch, under_run, now)

    def _look(self, watch: LoopProbation, under_run: Collection[str], now: float) -> bool:
        neighbours = [self._watches[x] for x in self._related[watch.name] if x in self._watches]
        suspects = [each for each in neighbours if _answers_for_neighbours(each)]
        for suspect in suspects:
            self._note_habits(suspect, watch)
        is_needed = suspects or (neighbours and _answers_for_neighbours(watch))
        if not is_needed or any(each.name in under_run for each in (watch, *neighbours)):
            watch.lookout = None
            return False
        if watch.lookout is None:
            if not watch.ledger.has_its_gains:
                return False
            watch.lookout = Lookout(watch.block.loop, now)
        for cycle in watch.lookout.cycles(now):
            if self._blame(watch, cycle, suspects, now):
                break
        return True

    def _note_habits(self, suspect: LoopProbation, watch: LoopProbation) -> None:
        """Once, and at once: from here on, the neighbour's record is the new gains' doing."""
        record = suspect.ledger.record
        if suspect.case and watch.name not in record.neighbours and watch.ledger.has_its_gains:
            record.neighbours[watch.name] = watch.ledger.habits()
            self._runtime.store.probations.set_after(suspect.case.runs[0], record)

    def _blame(
        self, watch: LoopProbation, cycle: LastingCycle, suspects: list[LoopProbation], now: float
    ) -> bool:
        """The newest write goes first. None answers for gains that the loop got afterwards."""
        cases = [(each.case, each) for each in suspects if each.case]
        for case, suspect in sorted(cases, key=lambda each: each[0].started, reverse=True):
            is_older = watch.case is not None and case.started < watch.case.started
            if is_older and not case.belongs_with(watch.case):
                continue
            if watch.name in case.rescued:  # the old gains would only make it worse
                continue
            if failure := _failure(suspect, watch, cycle, now):
                if not (suspect.failed or watch.failed):  # one rollback may be all that it takes
                    suspect.fail(case, failure, self._runtime.store)
                return True
        return False

    def _follow(self, config: Config) -> None:
        units = units_among(config, list(config.loops))
        self._config = config
        self._in_units = {name for unit in units if len(unit) > 1 for name in unit}
        self._related.clear()


def _answers_for_neighbours(watch: LoopProbation) -> bool:
    return watch.case is not None and watch.block.loop.safeguards.neighbours


def _failure(
    suspect: LoopProbation, watch: LoopProbation, cycle: LastingCycle, now: float
) -> Failure | None:
    habits = suspect.ledger.record.neighbours.get(watch.name)
    if not (habits and suspect.lookout and suspect.ledger.has_its_gains):
        return None
    is_joint = suspect.case is not None and suspect.case.belongs_with(watch.case)
    has_known_gains = is_joint or are_same(habits.gains, watch.ledger.record.gains)
    if not (watch.ledger.has_its_gains and has_known_gains and _is_new(cycle, habits)):
        return None
    swing = suspect.lookout.op_swing(cycle.period, now)
    if swing is None:  # gains that do not move their valve keep no cycle up
        return None
    if swing.follows_sp and suspect.name not in watch.block.loop.inner_loops:
        return None
    fault = Fault.NEIGHBOUR_CYCLES(
        other=watch.name,
        period=cycle.period,
        amplitude=cycle.amplitude,
        op_swing=swing.size,
        op_mean=swing.mean,
    )
    return Failure(fault, writes=1)


def _is_new(cycle: LastingCycle, before: Habits) -> bool:
    """It takes evidence of a time without the cycle, and none of the cycle before the write."""
    least = SAME_CYCLE * cycle.amplitude
    if any(is_same_period(x.period, cycle.period) and x.amplitude > least for x in before.cycles):
        return False
    if before.seconds > _CYCLES_ON_RECORD * cycle.period:
        return before.error < _MEAN_OF_A_SINE * least
    return cycle.was_calm
