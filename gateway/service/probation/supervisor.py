"""The daemon's part that keeps every loop's record, and sees each probation to its end."""

import asyncio
import logging
from collections.abc import Iterable, Mapping
from contextlib import suppress

from gateway.commissioning.run import Run
from gateway.plc.background import give_way
from gateway.plc.block import Block, LoopState
from gateway.runtime.identity import identity_of
from gateway.runtime.runtime import Runtime
from gateway.service import monitor as polling
from gateway.service.health_report import HealthReport
from gateway.service.monitor import Monitor
from gateway.service.probation.ledger import Ledger
from gateway.service.probation.loop_probation import LoopProbation
from gateway.service.probation.neighbourhood import Neighbourhood
from gateway.service.probation.rollbacks import Rollback
from gateway.store import StoreError
from gateway.store.performance import Performance
from gateway.store.probations import OPEN, Brief, state_when_time_is_up

_POLLS_BETWEEN_ROUNDS = 2
_GLANCE = 0.02  # of a look: what a loop costs that has nothing new
_LOOKS_AT_A_TIME = 20  # some milliseconds, after which sampling and restores get their turn
_PAUSE = 0.02  # seconds
_SAVES_AT_A_TIME = 200
_SAVE_PERIOD = 600.0  # seconds: what a killed daemon may lose of its sums

logger = logging.getLogger(__name__)


class Supervisor:
    """It learns of writes from the store, so the process that made them does not matter."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._store = runtime.store
        self._watches: dict[str, LoopProbation] = {}
        self._neighbourhood = Neighbourhood(runtime, self._watches)
        self._rollbacks: dict[str, Rollback] = {}
        self._briefs: dict[str, list[Brief]] = {}
        self._under_run: set[str] = set()
        self._revision: object = None

    @property
    def under_way(self) -> list[Run]:
        return [each.under_way for each in self._rollbacks.values() if each.under_way]

    def running_sums(self) -> dict[str, Performance]:
        """By run, of the gains on probation. The store's copy is some minutes old."""
        watches = self._watches.values()
        return {each.case.runs[0]: each.ledger.record for each in watches if each.case}

    def record(self, monitor: Monitor, states: Mapping[str, LoopState]) -> None:
        """Take note of some loops that have just been read."""
        now = _clock()
        under_run = self._under_run | {run.result.loop for run in self._runtime.queue.active}
        for name, state in states.items():
            watch, block = self._watches.get(name), monitor.blocks[name]
            if watch is None or watch.block is not block:
                watch = self._adopt(name, block, state)
            if watch is None:
                continue
            if name in under_run:
                watch.note_run()
            else:
                watch.note(now, state)

    def note_health(self, name: str, report: HealthReport) -> None:
        watch = self._watches.get(name)
        if watch and watch.ledger.has_its_gains:
            watch.ledger.note_health(report)

    async def run(self) -> None:
        """Until cancelled, which saves the records and waits for a rollback to be restored."""
        self._revision = None
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._keep_saving())
                while True:
                    with suppress(StoreError):  # recovery reports it
                        await self._round(group)
                    await asyncio.sleep(_POLLS_BETWEEN_ROUNDS * polling.POLL_PERIOD)
        finally:
            self._save(self._watches.values())
            self._watches.clear()
            self._rollbacks.clear()

    def _adopt(self, name: str, block: Block, state: LoopState) -> LoopProbation | None:
        """A reload keeps what is known of a loop whose config is the same."""
        if name not in self._runtime.config.loops:
            return None
        identity = identity_of(self._runtime.config, name)
        watch = self._watches.get(name)
        if watch and (watch.identity, watch.block.loop) == (identity, block.loop):
            watch.block = block
            return watch
        if watch:
            self._drop(watch)
        record = None
        with suppress(StoreError):  # recovery reports it
            record = self._store.performances.get(identity)
        ledger = Ledger(record or Performance(state.gains), block.loop)
        self._watches[name] = LoopProbation(name, identity, block, ledger, self._watches)
        return self._watches[name]

    def _drop(self, watch: LoopProbation) -> None:
        self._save([watch])
        watch.failed = None  # which ends the wait for its rollback
        del self._watches[watch.name]

    async def _round(self, group: asyncio.TaskGroup) -> None:
        self._read_store()
        self._end_overdue()
        work = 0.0
        for name, watch in list(self._watches.items()):
            if work >= _LOOKS_AT_A_TIME:
                work = 0.0
                await asyncio.sleep(_PAUSE)
                await give_way()
                self._read_store()
            if self._watches.get(name) is not watch:
                continue
            if name not in self._runtime.config.loops:
                self._drop(watch)
            else:
                work += 1 if self._see_to(watch, group) else _GLANCE

    def _see_to(self, watch: LoopProbation, group: asyncio.TaskGroup) -> bool:
        """Whether that took any work."""
        now = _clock()
        briefs = self._briefs.get(watch.name, ())
        has_news = briefs != watch.followed
        if has_news:
            watch.follow(briefs, self._store, now)
        if is_due := watch.name not in self._under_run and watch.is_due(now):
            watch.look(self._store, now)
        has_looked_around = self._neighbourhood.see_to(watch, self._under_run, now)
        failed = watch.failed
        if failed and failed.fault and not failed.held and self._may_roll_back(watch.name):
            rollback = Rollback(self._runtime, watch, failed.run, failed.fault)
            self._rollbacks[watch.name] = rollback
            group.create_task(self._roll_back(watch.name, rollback))
        return has_news or is_due or has_looked_around

    def _may_roll_back(self, name: str) -> bool:
        return name not in self._rollbacks and self._runtime.config.loops[name].write == "auto"

    async def _roll_back(self, name: str, rollback: Rollback) -> None:
        try:
            await rollback.see_through()
        finally:
            del self._rollbacks[name]

    def _read_store(self) -> None:
        revision = self._store.database.revision()
        if revision != self._revision:
            # In this order: a run that ends in between is still open, or has its probation.
            self._under_run = self._store.runs.open_loops()
            self._briefs = self._store.probations.unfinished()
            self._revision = revision

    def _end_overdue(self) -> None:
        """Also for loops that cannot be read. A probation is as long as the config now says."""
        probations, now = self._store.probations, self._store.now()
        loops = self._runtime.config.loops
        for name, briefs in self._briefs.items():
            for brief in briefs:
                if brief.state not in OPEN:
                    continue
                ends = brief.started + loops[name].probation if name in loops else brief.ends
                if ends != brief.ends:
                    probations.set_ends(brief.run, ends)
                is_off = ends == brief.started
                if is_off or (brief.state == "watching" and now >= ends):
                    self._end(name, brief.run)
        self._read_store()

    def _end(self, name: str, run: str) -> None:
        if watch := self._watches.get(name):
            self._save([watch])
        if probation := self._store.probations.get(run):
            state = state_when_time_is_up(probation)
            self._store.probations.end(run, state)
            logger.info("%s: probation has %s", name, state, extra={"loop": name})

    async def _keep_saving(self) -> None:
        while True:
            await asyncio.sleep(_SAVE_PERIOD)
            names = list(self._watches)
            for start in range(0, len(names), _SAVES_AT_A_TIME):
                batch = names[start : start + _SAVES_AT_A_TIME]
                self._save([self._watches[name] for name in batch if name in self._watches])
                await asyncio.sleep(_PAUSE)

    def _save(self, watches: Iterable[LoopProbation]) -> None:
        with suppress(StoreError), self._store.database.transaction():  # recovery reports it
            for watch in watches:
                watch.save(self._store, _clock())


def _clock() -> float:
    return asyncio.get_running_loop().time()
