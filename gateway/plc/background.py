"""Marks the work that can wait, so that a run's samples, moves and restore go first."""

import asyncio
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from weakref import WeakKeyDictionary

LULL = 0.005  # seconds: a restore is a chain of requests, and its next one comes sooner than this
LONGEST_GIVING_WAY = 0.25  # seconds, or tests that never leave a lull would blind the monitor
_QUICK_REQUEST = 0.05  # seconds: one that takes longer is waiting for its server

_in_background = ContextVar("in_background", default=False)


@dataclass
class _Foreground:
    """The requests of all links on one event loop that cannot wait."""

    under_way: int = 0
    until: float = -math.inf


_foregrounds: WeakKeyDictionary[asyncio.AbstractEventLoop, _Foreground] = WeakKeyDictionary()


@contextmanager
def in_background() -> Iterator[None]:
    """For this task, and those that it starts meanwhile."""
    token = _in_background.set(True)
    try:
        yield
    finally:
        _in_background.reset(token)


def is_background() -> bool:
    return _in_background.get()


@contextmanager
def requesting() -> Iterator[None]:
    """Around each request to a server. Unless it is in the background, other work gives way."""
    if is_background():
        yield
        return
    loop = asyncio.get_running_loop()
    foreground = _foregrounds.setdefault(loop, _Foreground())
    foreground.under_way += 1
    foreground.until = loop.time() + _QUICK_REQUEST
    try:
        yield
    finally:
        foreground.under_way -= 1
        if not foreground.under_way:
            foreground.until = loop.time() + LULL


async def give_way(longest: float = LONGEST_GIVING_WAY) -> None:
    """Before a step that can wait. A request takes several turns of the event loop, and would
    meet such a step in each."""
    loop = asyncio.get_running_loop()
    foreground = _foregrounds.get(loop, _Foreground())
    latest = loop.time() + longest
    while (left := min(latest, foreground.until) - loop.time()) > 0:  # noqa: ASYNC110 - a lull is no event
        await asyncio.sleep(min(left, LULL))
