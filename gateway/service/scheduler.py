"""Starts each loop's runs when they are due, and remembers how they went."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from gateway.commissioning.errors import Deferred
from gateway.commissioning.procedure import retune
from gateway.commissioning.result import SUCCESSES, RunResult
from gateway.commissioning.run import Procedure, Run
from gateway.config import LoopConfig
from gateway.runtime.identity import cascade_depth, config_digest
from gateway.runtime.messages import Cause, Notice
from gateway.runtime.runtime import Runtime
from gateway.runtime.timetable import next_opening, next_scheduled
from gateway.runtime.unattended import execute_in_window
from gateway.runtime.units.joint_tuning import tune_tested
from gateway.service.health import Health
from gateway.service.triggers import Triggers
from gateway.store import StoreError
from gateway.store.plans import Plan

_LONGEST_SLEEP = 20.0  # so that a step of the clock or a change of health is soon noticed
_PAST_THE_TIME = 0.01  # seconds, so that waking a shade early does not miss a run's time
_MISSED_AFTER = 120.0  # seconds late: no pause of a running daemon is so long
_CATCH_UP_SPACING = 300.0  # seconds between missed runs, so that a restart moves few loops at once
_CLOCK_WAS_WRONG = 2 * 86400.0  # a plan this far ahead was not made under a clock that just drifts

logger = logging.getLogger(__name__)


class Scheduler:
    """A run that is owed is struck off on disk before it starts, so nothing runs twice."""

    def __init__(self, runtime: Runtime, health: Health) -> None:
        self.plans: dict[str, Plan] = {}
        self._runtime, self._store, self._health = runtime, runtime.store, health
        self._saved: dict[str, Plan] | None = None
        self._triggers = Triggers()
        self.under_way: dict[str, Run] = {}
        self._loops: Mapping[str, LoopConfig] = {}
        self._next: dict[str, float | None] = {}
        self._wake = asyncio.Event()

    def wake(self) -> None:
        self._wake.set()

    async def run(self) -> None:
        """Until cancelled, which ends its runs and waits for their loops to be restored."""
        self._saved = None  # another daemon may have had the store since an earlier run
        self._loops = {}
        self.under_way.clear()
        async with asyncio.TaskGroup() as group:
            while True:
                self._wake.clear()
                with suppress(StoreError):  # recovery reports it, and no run can start meanwhile
                    for name in self._review(self._store.now()):
                        run = self._runtime.new_run(name, self.plans[name].cause, retune)
                        self.under_way[name] = run
                        group.create_task(self._execute(run))
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._pause()):
                        await self._wake.wait()

    def _pause(self) -> float:
        now = self._store.now()
        coming = (plan.next_run - now for plan in self.plans.values() if plan.next_run)
        return min([_LONGEST_SLEEP, *(wait + _PAST_THE_TIME for wait in coming if wait > 0)])

    def _review(self, now: float) -> list[str]:
        """Bring every plan up to date, and name the loops to start."""
        self._follow_config(now)
        busy = {run.result.loop for run in self._runtime.runs.values()} | self.under_way.keys()
        missed = 0
        ready = []
        for name, plan in self.plans.items():
            loop = self._loops[name]
            if (scheduled := self._next[name]) is not None and scheduled <= now:
                due = now
                if now - scheduled > _MISSED_AFTER:
                    missed += 1
                    due += missed * _CATCH_UP_SPACING
                if plan.due is None and name not in busy:
                    plan.due, plan.cause = due, "schedule"
                plan.seen_until = now
                self._next[name] = next_scheduled(loop, now)
            if name not in busy:
                self._heed_health(plan, loop, now)
                self._unpark_if_mended(plan)
            is_queued = name in busy and plan.due is not None and plan.next_run
            if not is_queued:  # a whole plant may be, and each would be planned and saved anew
                self._foresee(plan, loop, now)
            if plan.due is not None and name not in busy and plan.next_run and plan.next_run <= now:
                ready.append(name)
        self._save()
        return ready

    def _follow_config(self, now: float) -> None:
        config = self._runtime.config
        if self._saved is None:
            self._saved = self._store.plans.all()
            self.plans = {name: replace(plan) for name, plan in self._saved.items()}
        if config.loops is self._loops:
            return
        old = self.plans
        self.plans = {}
        self._loops = config.loops
        for name in sorted(config.loops, key=partial(cascade_depth, config)):
            loop, plan = config.loops[name], old.get(name)
            if loop.test and (loop.schedule or loop.retune.on_drift or loop.retune.on_poor_health):
                key = f"{loop.schedule} {loop.timezone}"
                if plan is None or plan.key != key or plan.seen_until > now + _CLOCK_WAS_WRONG:
                    plan = Plan(name, key, now)
                plan.next_run = None
                self.plans[name] = plan
        self._next = {
            name: next_scheduled(self._loops[name], plan.seen_until)
            for name, plan in self.plans.items()
        }

    def _heed_health(self, plan: Plan, loop: LoopConfig, now: float) -> None:
        report = self._health.reports.get(plan.loop)
        note = None
        if report and report.stiction:
            plan.due = None
            note = Notice.STICTION()
        if not plan.parked:  # any other note is made afresh at each review, while it holds
            plan.note = note
        cause = self._triggers.cause(plan.loop, loop.retune, report, now)
        if cause and plan.due is None and not plan.parked and self._is_rested(plan.loop, loop, now):
            plan.due, plan.cause = now, cause

    def _is_rested(self, name: str, loop: LoopConfig, now: float) -> bool:
        """A proposal that waits for a person is not made again and again."""
        for last in self._store.runs.history(name, limit=1):
            proposal = self._store.proposals.get(
                last.id, partial(config_digest, self._runtime.config)
            )
            waits = proposal is not None and proposal.state == "pending"
            return not waits and now - last.started >= loop.retune.min_interval
        return True

    def _unpark_if_mended(self, plan: Plan) -> None:
        if not plan.parked:
            return
        succeeded = any(run.outcome in SUCCESSES for run in self._store.runs.history(plan.loop, 1))
        if succeeded or plan.parked_with != config_digest(self._runtime.config, plan.loop):
            plan.parked_with, plan.failures, plan.due, plan.note = None, 0, None, None
            logger.info("%s: no longer parked", plan.loop, extra={"loop": plan.loop})

    def _foresee(self, plan: Plan, loop: LoopConfig, now: float) -> None:
        wanted = self._next[plan.loop] if plan.due is None else plan.due
        if wanted is None or plan.parked:
            plan.next_run = None
            return
        saved = (self._saved or {}).get(plan.loop)
        unchanged = saved and (saved.due, saved.seen_until) == (plan.due, plan.seen_until)
        if not (unchanged and plan.next_run and plan.next_run > now):
            opening = next_opening(loop, max(wanted, now))
            plan.next_run = opening[0] if opening else None
            if not opening:
                plan.due, plan.note = None, Notice.NO_WINDOW()

    def _save(self) -> None:
        saved = self._saved or {}
        if changed := [plan for name, plan in self.plans.items() if saved.get(name) != plan]:
            self._store.plans.save(*changed)
        for name in saved.keys() - self.plans.keys():
            self._store.plans.forget(name)
        if changed or len(saved) != len(self.plans):
            self._saved = {name: replace(plan) for name, plan in self.plans.items()}

    async def _execute(self, run: Run) -> None:
        name = run.result.loop

        def strike_off() -> None:
            self._follow_config(self._store.now())
            plan = self.plans.get(name)
            if plan is None or plan.due is None:
                raise Deferred(Cause.NO_LONGER_DUE())
            plan.due = None
            self._save()

        try:
            result = await execute_in_window(self._runtime, run, strike_off)
            if result and result.leads_on:
                run = await self._decide_in_unit(run)
                result = run.result
        finally:
            del self.under_way[name]
        logger.info(
            "%s: %s",
            name,
            result.in_words if result else "the run is put off",
            extra={"loop": name},
        )
        if result and name in self.plans:
            self._take_note(self.plans[name], run)
        self.wake()

    async def _decide_in_unit(self, test: Run) -> Run:
        """Returns the loop's own last run."""
        runtime, name, cause = self._runtime, test.result.loop, test.result.requested_by

        async def start(loop: str, procedure: Procedure, source: str | None, key: str) -> RunResult:
            run = runtime.new_run(loop, cause, procedure, "tune", source, key)
            if loop == name:
                self.under_way[name] = run
            await execute_in_window(runtime, run, has_test=False)
            return run.result

        with suppress(StoreError):  # recovery reports it
            await tune_tested(runtime, [name], start, lambda _: None, is_retune=True)
        return self.under_way[name]

    def _take_note(self, plan: Plan, run: Run) -> None:
        result, rules = run.result, run.view.loop.retune
        self._triggers.reset(plan.loop)
        plan.due = None
        if result.outcome in SUCCESSES:
            plan.failures, plan.note = 0, None
        elif _is_the_loops_failure(run):
            plan.failures += 1
            if plan.failures >= rules.max_failures:
                plan.parked_with = config_digest(self._runtime.config, plan.loop)
                plan.note = Notice.PARKED(failures=plan.failures, reasons=" ".join(result.reasons))
                logger.error("%s: %s", plan.loop, plan.note, extra={"loop": plan.loop})
            elif not run.view.has_written:  # it was not ready, and nothing has been moved
                plan.due = self._store.now() + rules.retry_after * 2 ** (plan.failures - 1)


def _is_the_loops_failure(run: Run) -> bool:
    """Overrunning the window is. A person's abort, a reload or a shutdown is not."""
    return run.abort_reason is None or Cause.WINDOW_CLOSING.matches(run.abort_reason)
