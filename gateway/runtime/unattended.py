"""Runs that nobody is there to start, and that therefore keep to their loop's windows."""

import asyncio
import math
from collections.abc import Callable

from gateway.commissioning.errors import Deferred
from gateway.commissioning.result import RunResult
from gateway.commissioning.run import Run
from gateway.runtime.messages import Cause
from gateway.runtime.runtime import Runtime
from gateway.runtime.timetable import next_opening, open_until

_TIME_TO_RESTORE = 30.0  # seconds before the window closes: a restore is a few writes
_SHARE_TO_RESTORE = 0.1  # of what is left of the window, where that is less


async def execute_in_window(
    runtime: Runtime, run: Run, on_start: Callable[[], None] = lambda: None, has_test: bool = True
) -> RunResult | None:
    """None if the run had to be put off. One that overruns is ended before its window closes."""
    window = _Window(runtime, run)

    def admit() -> None:
        if has_test:  # one without needs only what is left of the window
            window.require_open()
        on_start()
        window.watch()

    try:
        with runtime.on_reload(window.follow_reload):
            result = await runtime.execute(run, admit)
    finally:
        window.stop_watching()
    return None if isinstance(run.ending, Deferred) else result


class _Window:
    """The window of one run, by the config as it is now."""

    def __init__(self, runtime: Runtime, run: Run) -> None:
        self._runtime = runtime
        self._run = run
        self._is_watching = False
        self._timer: asyncio.TimerHandle | None = None

    def require_open(self) -> None:
        now = self._runtime.store.now()
        opening = next_opening(self._runtime.config.loops[self._run.result.loop], now)
        if opening is None or opening[0] > now:
            raise Deferred(Cause.OUTSIDE_WINDOW())

    def watch(self) -> None:
        self.stop_watching()
        self._is_watching = True
        now = self._runtime.store.now()
        left = open_until(self._runtime.config.loops[self._run.result.loop], now) - now
        if left <= 0:
            self._run.abort(Cause.WINDOW_WITHDRAWN())
        elif left < math.inf:
            delay = left - min(_TIME_TO_RESTORE, _SHARE_TO_RESTORE * left)
            event_loop = asyncio.get_running_loop()
            self._timer = event_loop.call_later(delay, self._run.abort, Cause.WINDOW_CLOSING())

    def follow_reload(self) -> None:
        if self._is_watching and not self._run.abort_reason:
            self.watch()

    def stop_watching(self) -> None:
        if self._timer:
            self._timer.cancel()
