"""Virtual time: hours of plant in a moment, through the production code."""

import asyncio
import hashlib
import pickle
from collections import OrderedDict

import looptime

_KEPT = 600
_results = OrderedDict()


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
    """A `Compute` that takes no virtual time. Runs that begin alike share their fits."""
    key = hashlib.sha256(pickle.dumps((function, args))).digest()
    if key not in _results:
        _results[key] = pickle.dumps(function(*args))
        if len(_results) > _KEPT:
            _results.popitem(last=False)
    _results.move_to_end(key)
    return pickle.loads(_results[key])  # a copy, so that no run can affect another
