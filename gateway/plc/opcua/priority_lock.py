"""The lock that keeps a connection to one request at a time: writes first, monitoring last."""

import asyncio
import math
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gateway.plc.background import LONGEST_GIVING_WAY, LULL, is_background


class PriorityLock:
    """A lock that serves urgent callers first. The task that holds it may take it again.

    A caller in the background first waits for a lull in the others' use of it.
    """

    def __init__(self) -> None:
        self._taken = False
        self._holder: object = None
        self._lull_from = -math.inf
        self._urgent: deque[asyncio.Future[None]] = deque()
        self._ordinary: deque[asyncio.Future[None]] = deque()

    @asynccontextmanager
    async def hold(self, longest_wait: float, *, urgent: bool = False) -> AsyncIterator[None]:
        """Hold the lock, or raise TimeoutError after waiting `longest_wait` seconds for it."""
        task = asyncio.current_task()
        if self._holder is task:
            yield
            return
        if is_background():
            await self._give_way()
        if self._taken:
            try:
                async with asyncio.timeout(longest_wait):
                    await self._wait_in(self._urgent if urgent else self._ordinary)
            except TimeoutError:
                raise TimeoutError("the server is too slow for the requests that wait") from None
        self._taken = True
        self._holder = task
        try:
            yield
        finally:
            if not is_background():
                self._lull_from = asyncio.get_running_loop().time() + LULL
            self._release()

    async def _give_way(self) -> None:
        clock = asyncio.get_running_loop().time
        until = clock() + LONGEST_GIVING_WAY
        while clock() < until:
            if not self._taken and clock() >= self._lull_from:
                return
            await asyncio.sleep(LULL)

    async def _wait_in(self, queue: deque[asyncio.Future[None]]) -> None:
        waiter = asyncio.get_running_loop().create_future()
        queue.append(waiter)
        try:
            await waiter
        except asyncio.CancelledError:
            if not waiter.cancelled():  # the lock came together with the cancellation
                self._release()
            raise

    def _release(self) -> None:
        self._holder = None
        while queue := self._urgent or self._ordinary:
            waiter = queue.popleft()
            if not waiter.cancelled():
                waiter.set_result(None)
                return
        self._taken = False
