"""Runs that nobody is there to start, and that therefore keep to their loop's windows."""

import asyncio
import math
from collections.abc import Callable

from gateway.commissioning.errors import Deferred
from gateway.commissioning.result import RunResult
from gateway.commissioning.run import Run
from gateway.runtime.runtime import Runtime
from gateway.runtime.timetable import next_opening

WINDOW_CLOSING = "The loop's window was about to close."
_TIME_TO_RESTORE = 30.0


async def execute_in_window(
    runtime: Runtime, run: Run, on_start: Callable[[], None] = lambda: None
) -> RunResult | None:
    """None if the run had to be put off. One that overruns is ended before its window closes."""
    timers: list[asyncio.TimerHandle] = []

    def admit() -> None:
        now = runtime.store.now()
        opening = next_opening(run.view.loop, now)
        if opening is None or opening[0] > now:
            raise Deferred("The run cannot finish in its window.")
        on_start()
        if (left := opening[1] - now) < math.inf:
            delay = left - min(_TIME_TO_RESTORE, left / 10)
            timers.append(asyncio.get_running_loop().call_later(delay, run.abort, WINDOW_CLOSING))

    try:
        result = await runtime.execute(run, admit)
    finally:
        for timer in timers:
            timer.cancel()
    return None if isinstance(run.ending, Deferred) else result
