"""Watches how well each loop controls, without touching the plant."""

import asyncio
import logging
import math
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor
from operator import attrgetter

import numpy as np

from gateway.plc.background import give_way
from gateway.plc.block import Block, LoopState
from gateway.runtime.identity import identity_of
from gateway.runtime.runtime import Runtime
from gateway.service import monitor as polling
from gateway.service.health_report import HealthReport
from gateway.service.history import Points
from gateway.service.loop_watch import LoopWatch
from gateway.service.model_watch import refit
from gateway.service.monitor import Monitor
from tuning_core import IdentificationError
from tuning_core.arrays import Floats

ASSESSMENTS_A_WINDOW = 12

_MOST_IN_A_ROUND = 250  # 5,000 loops need 17 assessments a second
_PAUSE = 0.02  # seconds after each assessment, for sampling and restores
_PATIENCE = 30.0  # seconds without a reading before a report goes
_PATIENCE_IN_POLLS = 3  # where that is longer
_POLLS_BETWEEN_ROUNDS = 2
_CLOCK_SLACK = 0.05  # seconds: two clocks are not read at once, and no point may be given twice

logger = logging.getLogger(__name__)


class Health:
    """`reports` holds the loops that can be read and have been assessed."""

    def __init__(
        self, runtime: Runtime, on_report: Callable[[str, HealthReport], None] = lambda *_: None
    ) -> None:
        self._on_report = on_report
        self.reports: dict[str, HealthReport] = {}
        self._runtime = runtime
        self._watches: dict[str, LoopWatch] = {}
        self._refitting: asyncio.Task[None] | None = None

    def record(self, monitor: Monitor, states: Mapping[str, LoopState]) -> None:
        """Take note of some loops that have just been read."""
        now = _clock()
        store = self._runtime.store
        under_test = self._under_test()
        for name, state in states.items():
            watch, block = self._watches.get(name), monitor.blocks[name]
            if watch is None or watch.block is not block:
                if name not in self._runtime.config.loops:
                    continue
                watch = self._adopt(name, block, state, now)
            if name in under_test:
                watch.note_own_run(now)
            else:
                watch.note(now, state, store)

    async def run(self) -> None:
        """Assess the loops in turn, until cancelled."""
        async with asyncio.TaskGroup() as refits:
            while True:
                await asyncio.sleep(_POLLS_BETWEEN_ROUNDS * polling.POLL_PERIOD)
                for watch in self._due():
                    await give_way()
                    if self._watches.get(watch.name) is watch:
                        self._assess(watch, refits)
                        await asyncio.sleep(_PAUSE)

    def recent(self, loop: str, since: float | None = None) -> tuple[Floats, ...]:
        """Wall time, PV, SP and OP after the wall time `since`. A row of NaN marks each gap."""
        if loop not in self._watches:
            return (np.empty(0),) * 4
        now = _clock()
        points = self._watches[loop].history.points(now)
        gaps = np.array(points.after_gaps(), dtype=int)
        time = np.insert(points.time, gaps, points.time[gaps - 1] + points.spacing)
        time += self._runtime.store.now() - now
        signals = (np.insert(each, gaps, np.nan) for each in (points.pv, points.sp, points.op))
        wanted = time > (-math.inf if since is None else since + _CLOCK_SLACK)
        return tuple(column[wanted] for column in (time, *signals))

    def _under_test(self) -> set[str]:
        return {run.result.loop for run in self._runtime.queue.active}

    def _adopt(self, name: str, block: Block, state: LoopState, now: float) -> LoopWatch:
        """A reload keeps what is known of a loop, unless it changes what the points mean."""
        identity, watch = identity_of(self._runtime.config, name), self._watches.get(name)
        meaning = attrgetter("tags", "op_range", "health")
        if watch and (watch.identity, meaning(watch.block.loop)) == (identity, meaning(block.loop)):
            watch.block = block
            return watch
        self.reports.pop(name, None)
        self._watches[name] = LoopWatch(name, identity, block, state, now)
        return self._watches[name]

    def _due(self) -> list[LoopWatch]:
        """Also drops the reports of loops that are gone or cannot be read."""
        now = _clock()
        due = []
        for name, watch in list(self._watches.items()):
            if name not in self._runtime.config.loops:
                del self._watches[name]
                self.reports.pop(name, None)
            elif now - watch.last_seen > max(_PATIENCE, _PATIENCE_IN_POLLS * polling.POLL_PERIOD):
                self.reports.pop(name, None)
                watch.due = now
            elif watch.due <= now:
                due.append(watch)
        return sorted(due, key=attrgetter("due"))[:_MOST_IN_A_ROUND]

    def _assess(self, watch: LoopWatch, refits: asyncio.TaskGroup) -> None:
        now = _clock()
        store = self._runtime.store
        loop = watch.block.loop
        if watch.name in self._under_test():
            return  # it stays due, so that its report follows the run at once
        settled = watch.consult(store, now)
        points = watch.history.points(now)
        report = self.reports[watch.name] = watch.assess(points, store.now())
        self._on_report(watch.name, report)
        # A young history changes fast, so it is looked at more often.
        interval = min(loop.health.window / ASSESSMENTS_A_WINDOW, now - watch.first_seen)
        watch.due = now + (interval if settled else min(interval, polling.SETTINGS_PERIOD))
        if report.stiction or (self._refitting and not self._refitting.done()):
            return
        if move := watch.model_watch.take_move(points.automatic_stretches(), loop):
            self._refitting = refits.create_task(self._refit(watch, move))

    async def _refit(self, watch: LoopWatch, move: Points) -> None:
        models, started = watch.model_watch, self._runtime.store.now()
        reference = models.reference
        try:
            found = await self._runtime.compute(refit, move, watch.block.scan)
        except IdentificationError as error:
            logger.debug("%s: no refit, as %s", watch.name, error, extra={"loop": watch.name})
        except (ValueError, ArithmeticError, OSError, BrokenExecutor) as error:
            logger.warning("%s: a refit failed: %r", watch.name, error, extra={"loop": watch.name})
        else:
            if found and models.reference is reference:  # else a run has brought a newer model
                margins = watch.margins_on((reference or found).model)
                models.offer(found, margins.crossover if margins else math.nan, started)
                watch.due = _clock()


def _clock() -> float:
    return asyncio.get_running_loop().time()
