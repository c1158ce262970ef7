"""Which of one process's runs may go now."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gateway.commissioning.run import Run
from gateway.config import Config
from gateway.runtime.units.neighbours import groups_by_loop


class RunQueue:
    """Runs go in the order in which they asked, as far as three rules allow.

    Loops of one group go one at a time, an outer loop waits for its inner ones, and a server has
    only so many loops under test.
    """

    def __init__(self) -> None:
        self.waiting: list[Run] = []
        self.active: list[Run] = []
        self._groups: dict[Run, set[str]] = {}
        self._changed = asyncio.Event()
        self._config: Config | None = None
        self._groups_by_loop: dict[str, set[str]] = {}

    @asynccontextmanager
    async def turn(self, run: Run, config: Config) -> AsyncIterator[None]:
        """An aborted run stops waiting, and so gets its turn without it being free."""
        self._groups[run] = self._groups_in(config)[run.result.loop]
        most = config.servers[run.view.loop.server].max_tests
        self.waiting.append(run)
        try:
            await asyncio.sleep(0)  # so that all who ask at once are in the queue
            while not (run.abort_reason or self._may_start(run, most)):
                self._changed.clear()
                await self._changed.wait()
            self.waiting.remove(run)
            self.active.append(run)
            self.wake()
            yield
        finally:
            if run in self.active:
                self.active.remove(run)
            else:
                self.waiting.remove(run)
            del self._groups[run]
            self.wake()

    def regroup(self, config: Config) -> None:
        """Go by a reloaded config's groups, for the loops that it still has."""
        groups = self._groups_in(config)
        for run in self._groups:
            if run.result.loop in groups:
                self._groups[run] = groups[run.result.loop]
        self.wake()

    def earlier_rival(self, run: Run) -> Run | None:
        """An active run that began before this active one, and shares a group with it."""
        for other in self.active[: self.active.index(run)]:
            if not other.abort_reason and self._groups[run] & self._groups[other]:
                return other
        return None

    def wake(self) -> None:
        self._changed.set()

    def _groups_in(self, config: Config) -> dict[str, set[str]]:
        """It takes a pass over every loop, and a campaign queues them all at once."""
        if config is not self._config:
            self._config, self._groups_by_loop = config, groups_by_loop(config)
        return self._groups_by_loop

    def _may_start(self, run: Run, most: int) -> bool:
        ahead: list[Run] = []
        if run.result.kind != "rollback":  # which is brief, and may be urgent
            server = run.view.loop.server
            if sum(other.view.loop.server == server for other in self.active) >= most:
                return False
            if self._awaits_inner(run):
                return False
            ahead = self.waiting[: self.waiting.index(run)] if self._groups[run] else []
        rivals = (other for other in self.active + ahead if self._groups[run] & self._groups[other])
        return all(other in ahead and self._awaits_inner(other) for other in rivals)

    def _awaits_inner(self, run: Run) -> bool:
        inner = run.view.loop.inner_loops
        return bool(inner) and any(other.result.loop in inner for other in self._groups)
