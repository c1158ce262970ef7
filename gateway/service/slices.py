"""Work on every loop of a large plant, cut so that a test's samples get through in between."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

from gateway.plc.background import give_way

_AT_A_TIME = 200  # some milliseconds of work
_PAUSE = 0.004  # seconds: a read takes several turns of the event loop, so one is not enough
_LONG_PAUSE = 0.03  # so that no sample waits for two long steps

Item = TypeVar("Item")


async def in_slices(items: Iterable[Item]) -> AsyncIterator[Item]:
    """A small plant never pauses. `items` must bear the changes that others make meanwhile."""
    count = 0
    for count, item in enumerate(items, 1):
        yield item
        if count % _AT_A_TIME == 0:
            await asyncio.sleep(_PAUSE)
            await give_way(_LONG_PAUSE)  # a scrape has over a hundred slices, and ten seconds
    await pause_after(count)


async def pause_after(count: int) -> None:
    """After a step over so many loops that cannot be cut."""
    if count > _AT_A_TIME:
        await asyncio.sleep(_LONG_PAUSE)
        await give_way()
