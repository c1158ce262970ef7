"""Commissioning a whole plant, under the scheduler's rules."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from gateway.commissioning.procedure import commission
from gateway.commissioning.result import RunResult
from gateway.records import Record, run_record
from gateway.runtime.identity import identity_of
from gateway.runtime.messages import Cause
from gateway.runtime.runtime import Runtime
from gateway.runtime.timetable import next_opening
from gateway.runtime.unattended import execute_in_window
from gateway.store import StoredRun
from tuning_core import Message

_LONGEST_SLEEP = 30.0  # so that a step of the clock is soon noticed
_PAST_THE_OPENING = 0.01  # seconds, so that waking a shade early does not miss it

logger = logging.getLogger(__name__)


async def tune_all(
    runtime: Runtime, names: list[str], who: str, again: bool, on_record: Callable[[Record], None]
) -> None:
    """Gives one record for each loop: first of those that are done, then of each as it ends."""
    if again:
        runtime.store.plans.start_campaign(runtime.store.now())
    done = already_done(runtime)
    for name in names:
        if name in done:
            on_record(done[name].record | {"done_earlier": True})
    left = [name for name in names if name not in done]
    with runtime.at_work():
        await commission_all(
            runtime, left, who, runtime.stopping, lambda result: on_record(run_record(result))
        )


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
    loops = runtime.config.loops

    async def see_to(name: str) -> None:
        for inner in loops[name].inner_loops:
            if inner in ended:
                await ended[inner].wait()
        on_result(await _when_allowed(runtime, name, who, stop))
        ended[name].set()

    try:
        async with asyncio.TaskGroup() as group:
            for name in names:
                group.create_task(see_to(name))
    except ExceptionGroup as errors:  # such as a closed pipe; the other loops are restored by now
        raise errors.exceptions[0] from None


async def _when_allowed(runtime: Runtime, name: str, who: str, stop: asyncio.Event) -> RunResult:
    def refusal(reason: Message) -> RunResult:
        return RunResult(name, "", requested_by=who, outcome="refused", reasons=[reason])

    announced = False
    while not stop.is_set():
        now = runtime.store.now()
        loop = runtime.config.loops.get(name)
        if loop is None:
            return refusal(Cause.LOOP_REMOVED())
        if loop.test is None:
            return refusal(Cause.TEST_REMOVED())
        if (opening := next_opening(loop, now)) is None:
            return refusal(Cause.NO_WINDOW())
        if opening[0] > now:
            if not announced:
                opens = datetime.fromtimestamp(opening[0]).astimezone()
                logger.warning(
                    "%s: waiting for its window at %s",
                    name,
                    f"{opens:%Y-%m-%d %H:%M}",
                    extra={"loop": name},
                )
            announced = True
            pause = min(opening[0] - now + _PAST_THE_OPENING, _LONGEST_SLEEP)
            with suppress(TimeoutError):
                async with asyncio.timeout(pause):
                    await stop.wait()
        elif result := await execute_in_window(runtime, runtime.new_run(name, who, commission)):
            return result
    return RunResult(name, "", requested_by=who, reasons=[Cause.STOPPED_BEFORE_TURN()])
