"""What `autotuner run` runs."""

import asyncio
import gc
import logging
from collections.abc import Coroutine, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from gateway.commissioning.run import Run
from gateway.config import Config
from gateway.records import Record
from gateway.runtime.links import Links
from gateway.runtime.recovery import keep_recovering
from gateway.runtime.runtime import Runtime
from gateway.runtime.status import plant_status
from gateway.service.handback import watch_for_handbacks
from gateway.service.health import Health
from gateway.service.monitor import Monitor
from gateway.service.scheduler import Scheduler
from gateway.store import StoreError
from gateway.store.retention import prune

_HOUSEKEEPING_PERIOD = 3600.0
_LONGEST_UNPRUNED = 86400.0

logger = logging.getLogger(__name__)


class Service:
    """Monitoring, health, schedules and recovery, on a config that can be replaced."""

    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime
        self.health = Health(runtime)
        self.scheduler = Scheduler(runtime, self.health)
        self.monitors: dict[str, Monitor] = {}
        self.reload_error: str | None = None
        self.defects: list[str] = []
        """The parts that have stopped on an internal error, which calls for a restart."""
        self._monitoring: dict[str, tuple[object, asyncio.Task[None]]] = {}
        self.requested: set[str] = set()
        self._status: tuple[object, dict[str, Record]] | None = None
        self._tasks: set[asyncio.Task[None]] = set()

    def status(self) -> dict[str, Record]:
        """Worked out afresh when the store or the config has changed, and at least every 15 s."""
        runtime = self.runtime
        key = runtime.store.database.revision(), id(runtime.config), runtime.store.now() // 15
        if self._status is None or self._status[0] != key:
            self._status = key, plant_status(runtime.config, runtime.store)
        return self._status[1]

    def start(self, run: Run) -> None:
        """A run that a person has asked for. It does not wait for a window."""

        async def execute() -> None:
            try:
                result = await self.runtime.execute(run)
            finally:
                self.requested.discard(run.result.loop)
            logger.info("%s: %s", result.loop, result.in_words)

        logger.info("%s: %s asks to %s", run.result.loop, run.result.requested_by, run.result.kind)
        self.requested.add(run.result.loop)
        self.spawn("run", execute())

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set and every loop is restored. Raises OSError beside another daemon."""
        with self._sole_daemon(), _short_collections():
            try:
                self._follow_config()
                self.spawn("recovery", keep_recovering(self.runtime))
                self.spawn("health", self.health.run())
                self.spawn("scheduler", self.scheduler.run())
                self.spawn("watch for handbacks", watch_for_handbacks(self.runtime, self.monitors))
                self.spawn("housekeeping", self._keep_house())
                await stop.wait()
            finally:
                self.runtime.stop_all("Stopped by the daemon's shutdown.")
                for task in self._tasks:
                    task.cancel()
                await asyncio.gather(*self._tasks, return_exceptions=True)

    def spawn(self, part: str, work: Coroutine[Any, Any, object]) -> asyncio.Task[None]:
        """Work that ends with the service. A defect in it leaves the other parts running."""

        async def guarded() -> None:
            try:
                await work
            except Exception:
                logger.exception("The %s has stopped", part)
                self.defects.append(part)

        task = asyncio.create_task(guarded())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        task.add_done_callback(lambda _: work.close())  # in case it was cancelled before it began
        return task

    def reconfigure(self, config: Config) -> None:
        """Runs under way keep the config that they began with."""
        now = self.runtime.config
        if (config.state_dir, config.http.listen) != (now.state_dir, now.http.listen):
            logger.warning("`state_dir`, `http.listen` and TLS change only with a restart")
        http = config.http.model_copy(update={"listen": now.http.listen})
        self.runtime.config = config.model_copy(update={"state_dir": now.state_dir, "http": http})
        self.reload_error = None
        self._follow_config()
        self.scheduler.wake()
        self.spawn("closing of unused links", self._close_unused_links())

    def _follow_config(self) -> None:
        config, wanted = self.runtime.config, {}
        for name, server in config.servers.items():
            # A PLC has few sessions, so none is spent on a server without loops.
            if loops := {key: loop for key, loop in config.loops.items() if loop.server == name}:
                wanted[name] = (server, loops)
        for name, (watched, task) in list(self._monitoring.items()):
            if wanted.get(name) != watched:
                task.cancel()
                del self._monitoring[name], self.monitors[name]
        for name, (server, loops) in wanted.items():
            if name not in self.monitors:
                monitor = Monitor(name, self.runtime.connect(server), loops, self.health.record)
                self.monitors[name] = monitor
                self._monitoring[name] = wanted[name], self.spawn("monitor", monitor.run())

    async def _close_unused_links(self) -> None:
        runtime = self.runtime
        if isinstance(runtime.connect, Links):
            in_use = [runtime.connect(server) for server in runtime.config.servers.values()]
            in_use += [run.view.link for run in runtime.runs.values()]
            await runtime.connect.close(but=in_use)

    async def _keep_house(self) -> None:
        store, clock = self.runtime.store, asyncio.get_running_loop().time
        overdue = clock() + _LONGEST_UNPRUNED
        while True:
            # Pruning reads every run on record, and a test would go unsampled meanwhile.
            if not self.runtime.queue.active or clock() >= overdue:
                overdue = clock() + _LONGEST_UNPRUNED
                with suppress(StoreError):  # recovery reports it
                    prune(store.database, self.runtime.config.retention, store.now())
            await asyncio.sleep(_HOUSEKEEPING_PERIOD)
            await self._close_unused_links()

    def _sole_daemon(self) -> ExitStack:
        try:
            lock = self.runtime.store.locks.take(["daemon"])
        except StoreError:  # no run can start, but the loops can still be watched
            return ExitStack()
        if lock is None:
            folder = self.runtime.config.state_dir
            raise OSError(f"Another daemon is running on {folder}. Give each its own `state_dir`.")
        return lock


@contextmanager
def _short_collections() -> Iterator[None]:
    """Spare the garbage collector the modules and the config, a tenth of a second each time."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
