import asyncio
import contextlib

import pytest

from gateway.plc.opcua.turns import Turns, within


async def use(turns, patience=10):
    async with turns.take(patience):
        return "served"


@pytest.mark.parametrize("after_handover", [False, True])
async def test_a_cancelled_waiter_does_not_keep_the_turn(after_handover):
    turns = Turns()
    async with turns.take(10):
        first, second = asyncio.create_task(use(turns)), asyncio.create_task(use(turns))
        await asyncio.sleep(0)
        if not after_handover:
            first.cancel()
    first.cancel()
    assert await second == "served"
    assert first.cancelled()


async def test_waiting_for_a_turn_has_a_deadline():
    turns = Turns()
    async with turns.take(10):
        with pytest.raises(TimeoutError):
            await asyncio.create_task(use(turns, patience=0.01))
    assert await use(turns) == "served"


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
