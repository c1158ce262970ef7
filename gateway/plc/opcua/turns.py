"""Waiting: for a turn on the wire, and for an answer that may never come."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager
from typing import TypeVar

T = TypeVar("T")


async def within(seconds: float, work: Awaitable[T]) -> T:
    """Await `work`, or raise TimeoutError.

    On Python 3.11, asyncua swallows a cancellation that coincides with an answer, or turns it
    into a subclass that `asyncio.timeout` does not recognise. This puts the plain one back.
    """
    task = asyncio.current_task()
    assert task is not None
    cancellations = task.cancelling()
    async with asyncio.timeout(seconds):
        try:
            return await work
        finally:
            if task.cancelling() > cancellations:
                raise asyncio.CancelledError


class Turns:
    """A lock that serves urgent callers first. The task that holds it may take it again."""

    def __init__(self) -> None:
        self._taken = False
        self._holder: object = None
        self._urgent: deque[asyncio.Future[None]] = deque()
        self._ordinary: deque[asyncio.Future[None]] = deque()

    @asynccontextmanager
    async def take(self, patience: float, *, urgent: bool = False) -> AsyncIterator[None]:
        """Hold the turn, or raise TimeoutError after waiting `patience` seconds for it."""
        task = asyncio.current_task()
        if self._holder is task:
            yield
            return
        if self._taken:
            try:
                async with asyncio.timeout(patience):
                    await self._wait_in(self._urgent if urgent else self._ordinary)
            except TimeoutError:
                raise TimeoutError("the server is too slow for the requests that wait") from None
        self._taken, self._holder = True, task
        try:
            yield
        finally:
            self._pass_on()

    async def _wait_in(self, queue: deque[asyncio.Future[None]]) -> None:
        turn = asyncio.get_running_loop().create_future()
        queue.append(turn)
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():  # the turn came together with the cancellation
                self._pass_on()
            raise

    def _pass_on(self) -> None:
        self._holder = None
        while queue := self._urgent or self._ordinary:
            turn = queue.popleft()
            if not turn.cancelled():
                turn.set_result(None)
                return
        self._taken = False
