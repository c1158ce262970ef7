import asyncio
import contextlib

import pytest

from gateway.plc.opcua.deadline import within
from gateway.plc.opcua.priority_lock import PriorityLock


async def use(lock, longest_wait=10):
    async with lock.hold(longest_wait):
        return "served"


@pytest.mark.parametrize("after_handover", [False, True])
async def test_a_cancelled_waiter_does_not_keep_the_lock(after_handover):
    lock = PriorityLock()
    async with lock.hold(10):
        first, second = asyncio.create_task(use(lock)), asyncio.create_task(use(lock))
        await asyncio.sleep(0)
        if not after_handover:
            first.cancel()
    first.cancel()
    assert await second == "served"
    assert first.cancelled()


async def test_waiting_for_the_lock_has_a_deadline():
    lock = PriorityLock()
    async with lock.hold(10):
        with pytest.raises(TimeoutError):
            await asyncio.create_task(use(lock, longest_wait=0.01))
    assert await use(lock) == "served"


async def test_a_swallowed_cancellation_is_put_back():
    async def deaf():
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.Event().wait()

    with pytest.raises(TimeoutError):
        await within(0.01, deaf())
    waiting = asyncio.create_task(within(10, deaf()))
    await asyncio.sleep(0)
    waiting.cancel()
    await asyncio.wait([waiting])
    assert waiting.cancelled()
