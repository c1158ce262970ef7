"""Worker processes for the numerics, so that a fit never holds up sampling or a restore."""

import asyncio
import importlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing import connection, resource_tracker
from typing import Any, Protocol, Self, TypeVar

from threadpoolctl import threadpool_limits

_MOST_WORKERS = 4  # each takes about 100 MB
DEADLINE = 300.0  # seconds for one computation, waiting included
_GRACE = 2.0  # seconds that closing waits for a computation which nobody wants any more

Result = TypeVar("Result")


class Compute(Protocol):
    """Runs a slow, pure function somewhere that does not hold up the event loop."""

    def __call__(self, function: Callable[..., Result], /, *args: Any) -> Awaitable[Result]: ...


async def compute_in_process(function: Callable[..., Result], /, *args: Any) -> Result:
    """A `Compute` for virtual time: it holds up the event loop, whose clock then stands still."""
    return function(*args)


class _Pool(ProcessPoolExecutor):
    """Its workers live only while a pipe is open, so they end also when this process is killed."""

    def __init__(self, count: int) -> None:
        context = multiprocessing.get_context("spawn")
        workers_end, self._lifeline = context.Pipe(duplex=False)
        super().__init__(count, context, _prepare_worker, (workers_end,))

    def end_workers(self) -> None:
        """At once, whatever they are doing. That breaks the pool."""
        self._lifeline.close()


class Workers:
    """A `Compute` backed by a process pool, which starts on first use or on `warm_up`."""

    def __init__(self) -> None:
        self._count = 1
        self._pool: _Pool | None = None
        self._unfinished: set[Future[Any]] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __call__(self, function: Callable[..., Result], /, *args: Any) -> Result:
        try:
            return await self._submit(function, args)
        except BrokenProcessPool:  # a worker was killed; the functions are pure, so try again
            return await self._submit(function, args)

    def warm_up(self, runs: int = 1) -> None:
        """Start the workers now, so that importing scipy does not delay the first fit.

        A pool that is already running keeps its size.
        """
        if self._pool is None:
            self._count = min(runs, os.cpu_count() or 1, _MOST_WORKERS)
        with _children_spared_the_keyboard():
            for _ in range(self._count):
                self._running_pool().submit(int)

    def close(self) -> None:
        if self._pool:
            if wait(self._unfinished.copy(), _GRACE).not_done:
                self._pool.end_workers()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    async def _submit(self, function: Callable[..., Result], args: tuple[Any, ...]) -> Result:
        pool = self._running_pool()
        try:
            with _children_spared_the_keyboard():  # a worker starts when it is first needed
                submitted = pool.submit(function, *args)
            self._unfinished.add(submitted)
            submitted.add_done_callback(self._unfinished.discard)
            async with asyncio.timeout(DEADLINE):
                return await asyncio.wrap_future(submitted)
        except TimeoutError:
            if submitted.running():  # it would keep its worker from every later run
                pool.end_workers()
            raise TimeoutError(f"A computation took longer than {DEADLINE:g} s.") from None
        except BrokenProcessPool:
            if self._pool is pool:
                self._pool = None
                pool.shutdown(wait=False)
            raise

    def _running_pool(self) -> _Pool:
        if self._pool is None:
            self._pool = _Pool(self._count)
        return self._pool


@contextmanager
def _children_spared_the_keyboard() -> Iterator[None]:
    """Processes started meanwhile do not heed Ctrl-C or Ctrl-Z, even while they are importing.

    They inherit the blocked signals. Ours are only put off. Windows has no such mask.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGQUIT, signal.SIGTSTP})
    try:
        resource_tracker.ensure_running()  # it unblocks SIGINT when it starts
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_worker(lifeline: connection.Connection) -> None:
    # Ctrl-C reaches the whole process group, and it is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(lifeline,), daemon=True).start()
    importlib.import_module("tuning_core.identification.planning")
    threadpool_limits(1)  # the matrices are small, and threads would only compete


def _exit_with(lifeline: connection.Connection) -> None:
    connection.wait([lifeline])
    os._exit(1)
