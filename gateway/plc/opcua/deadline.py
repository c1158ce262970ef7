"""Waiting for an answer that may never come."""

import asyncio
from collections.abc import Awaitable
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
