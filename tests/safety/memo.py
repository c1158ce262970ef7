"""A `Compute` that remembers, so that runs which begin alike share their fits."""

import asyncio
import hashlib
import pickle
from collections import OrderedDict

_KEPT = 600
_SECONDS = 0.6  # of virtual time, so that the loop is read during a fit
_results = OrderedDict()


async def remembering(function, *args):
    await asyncio.sleep(_SECONDS)
    key = hashlib.sha256(pickle.dumps((function, args))).digest()
    if key not in _results:
        _results[key] = pickle.dumps(function(*args))
        if len(_results) > _KEPT:
            _results.popitem(last=False)
    _results.move_to_end(key)
    return pickle.loads(_results[key])  # a copy, so that no run can affect another
