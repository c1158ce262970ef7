"""A `Compute` that takes a while, so that the loop is read during a fit."""

import asyncio
import pickle

from tests.support.virtual import inline
from tuning_core import identify
from tuning_core.identification.planning import review

_SECONDS = 0.6  # of virtual time
_FITS = (identify, review)


async def remembering(function, *args):
    await asyncio.sleep(_SECONDS)
    return await inline(function, *args)


class Computer:
    """`borrowed` are another's `fits`, to be given in place of fitting a record much like its."""

    def __init__(self, borrowed=None):
        self.fits = {}
        self._borrowed = borrowed or {}

    async def __call__(self, function, *args):
        plain = getattr(function, "func", function)
        if plain in self._borrowed:
            await asyncio.sleep(_SECONDS)
            return pickle.loads(self._borrowed[plain])
        result = await remembering(function, *args)
        if plain in _FITS:
            self.fits[plain] = pickle.dumps(result)
        return result
