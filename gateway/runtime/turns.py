"""Which of one process's runs may go now."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gateway.commissioning.run import Run


class Turns:
    """Loops that disturb each other go one at a time, in the order in which they asked."""

    def __init__(self) -> None:
        self.waiting: list[Run] = []
        self.active: list[Run] = []
        self._changed = asyncio.Event()

    @asynccontextmanager
    async def turn(self, run: Run) -> AsyncIterator[None]:
        """An aborted run stops waiting, and so gets its turn without it being free."""
        self.waiting.append(run)
        try:
            await asyncio.sleep(0)  # so that all who ask at once are in the queue
            while not (run.abort_reason or self._may_start(run)):
                self._changed.clear()
                await self._changed.wait()
        finally:
            self.waiting.remove(run)
            self.wake()
        self.active.append(run)
        try:
            yield
        finally:
            self.active.remove(run)
            self.wake()

    def wake(self) -> None:
        self._changed.set()

    def _may_start(self, run: Run) -> bool:
        groups = set(run.bench.loop.groups)
        ahead = self.active + self.waiting[: self.waiting.index(run)]
        return not any(groups & set(other.bench.loop.groups) for other in ahead)
