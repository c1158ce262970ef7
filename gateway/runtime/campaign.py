"""Commissioning a whole plant, under the scheduler's rules."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from gateway.commissioning.procedure import commission
from gateway.commissioning.result import RunResult
from gateway.runtime.identity import identity_of
from gateway.runtime.runtime import Runtime
from gateway.runtime.timetable import next_opening
from gateway.runtime.unattended import execute_in_window
from gateway.store import StoredRun

_LONGEST_SLEEP = 30.0  # so that a step of the clock is soon noticed

logger = logging.getLogger(__name__)


def already_done(runtime: Runtime) -> dict[str, StoredRun]:
    """The loops that an earlier `tune --all` need not be repeated on."""
    config, store = runtime.config, runtime.store
    runs = store.runs.latest_successes(since=store.plans.campaign_start())
    return {
        name: run
        for name, run in runs.items()
        if name in config.loops and run.identity == identity_of(config, name)
    }


async def commission_all(
    runtime: Runtime,
    names: list[str],
    who: str,
    stop: asyncio.Event,
    on_result: Callable[[RunResult], None],
) -> None:
    """One run for each loop, as soon as its inner loops are done and its window is open."""
    ended = {name: asyncio.Event() for name in names}

    async def see_to(name: str) -> None:
        for inner in runtime.config.loops[name].inner_loops:
            if inner in ended:
                await ended[inner].wait()
        try:
            on_result(await _when_allowed(runtime, name, who, stop))
        except Exception:  # such as a closed pipe: the other loops are restored before it is raised
            stop.set()
            runtime.stop_all("Stopped by an error elsewhere in the command.")
            raise
        finally:
            ended[name].set()

    for ending in await asyncio.gather(*map(see_to, names), return_exceptions=True):
        if ending:
            raise ending


async def _when_allowed(runtime: Runtime, name: str, who: str, stop: asyncio.Event) -> RunResult:
    announced = False
    while not stop.is_set():
        now = runtime.store.now()
        if (opening := next_opening(runtime.config.loops[name], now)) is None:
            reason = "No window of this loop is long enough for its `test.timeout`."
            return RunResult(name, "", requested_by=who, outcome="refused", reasons=[reason])
        if opening[0] > now:
            if not announced:
                opens = datetime.fromtimestamp(opening[0]).astimezone()
                logger.warning("%s: waiting for its window at %s", name, f"{opens:%Y-%m-%d %H:%M}")
            announced = True
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), min(opening[0] - now + 0.01, _LONGEST_SLEEP))
        elif result := await execute_in_window(runtime, runtime.new_run(name, who, commission)):
            return result
    return RunResult(name, "", requested_by=who, reasons=["Stopped before its turn came."])
