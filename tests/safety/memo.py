"""A `Compute` that takes a while, so that the loop is read during a fit."""

import asyncio

from tests.support.virtual import inline

_SECONDS = 0.6  # of virtual time


async def remembering(function, *args):
    await asyncio.sleep(_SECONDS)
    return await inline(function, *args)
