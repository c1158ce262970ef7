"""Plant time: moved by hand, or tied to the clock of an event loop."""

import asyncio
import math


class Clock:
    """Seconds since the plant started. It never runs backward."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._leader: asyncio.AbstractEventLoop | None = None
        self._origin = 0.0

    def now(self) -> float:
        """The present time. An event loop's clock counts only when asked from inside that loop."""
        if self._leader is not None and self._leader is _running_event_loop():
            self._seconds = max(self._seconds, self._leader.time() - self._origin)
        return self._seconds

    def skip_to(self, seconds: float) -> None:
        """Jump ahead. A time that has passed changes nothing."""
        if not math.isfinite(seconds):
            raise ValueError(f"cannot advance the plant to {seconds} s")
        if (ahead := seconds - self.now()) > 0:
            self._seconds = seconds
            self._origin -= ahead

    def follow_event_loop(self) -> None:
        """Go on from the present time at the pace of the running event loop."""
        running = asyncio.get_running_loop()
        if running is not self._leader:
            self._leader, self._origin = running, running.time() - self._seconds

    def stop(self) -> None:
        """Stand still at the present time."""
        self.now()
        self._leader = None


def _running_event_loop() -> asyncio.AbstractEventLoop | None:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None
