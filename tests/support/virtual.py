"""Virtual time: hours of plant in a moment, through the production code."""

import asyncio

import looptime


def run_virtual(coroutine):
    """The coroutine's result. Fails if it leaves a task behind."""

    async def checked():
        result = await coroutine
        await asyncio.sleep(0)
        assert asyncio.all_tasks() == {asyncio.current_task()}
        return result

    loop = looptime.new_event_loop(noop_cycles=0, _enabled=True)
    try:
        return loop.run_until_complete(checked())
    finally:
        loop.close()


async def inline(function, *args):
    """A `Compute` that takes no virtual time."""
    return function(*args)
