"""Worker processes for the numerics, so that a fit never holds up sampling or a restore."""

import asyncio
import importlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any, Self, TypeVar

from threadpoolctl import threadpool_limits

_MOST_WORKERS = 4  # each takes about 100 MB
DEADLINE = 300.0  # seconds for one computation, waiting included

Result = TypeVar("Result")


class Workers:
    """A `Compute` backed by a process pool, which starts on first use or on `warm_up`."""

    def __init__(self, count: int = 1) -> None:
        self._count = max(1, min(count, os.cpu_count() or 1, _MOST_WORKERS))
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __call__(self, function: Callable[..., Result], /, *args: Any) -> Result:
        try:
            return await self._submit(function, args)
        except BrokenProcessPool:  # a worker was killed; the functions are pure, so try again
            return await self._submit(function, args)

    def warm_up(self) -> None:
        """Start the workers now, so that importing scipy does not delay the first fit."""
        with _children_spared_ctrl_c():
            for _ in range(self._count):
                self._running_pool().submit(int)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    async def _submit(self, function: Callable[..., Result], args: tuple[Any, ...]) -> Result:
        pool = self._running_pool()
        try:
            async with asyncio.timeout(DEADLINE):
                with _children_spared_ctrl_c():  # a worker starts when it is first needed
                    submitted = pool.submit(function, *args)
                return await asyncio.wrap_future(submitted)
        except BrokenProcessPool:
            if self._pool is pool:
                self.close()
            raise

    def _running_pool(self) -> ProcessPoolExecutor:
        if self._pool is None:
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(self._count, context, initializer=_prepare_worker)
        return self._pool


@contextmanager
def _children_spared_ctrl_c() -> Iterator[None]:
    """Processes started meanwhile do not die of a Ctrl-C that comes while they are importing.

    They inherit the blocked signal. Ours is only put off. Windows has no such mask.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # it lifts the mask when it starts
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_worker() -> None:
    # Ctrl-C reaches the whole process group, and it is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    importlib.import_module("tuning_core.identify.planning")
    threadpool_limits(1)  # the matrices are small, and threads would only compete


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
