"""When a loop may be tested and when it is to be, in its own time zone."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from cronsim import CronSim
from tzlocal import get_localzone

from gateway.config import LoopConfig
from gateway.config.periods import parse_period

RUN_ALLOWANCE = 1.5  # times `test.timeout`: the test, and then the writing and verification
_HORIZONS = (3, 10, 400)  # days to look ahead, the nearer first
_SPARE_DAYS = 3  # the day before, whose period may reach in, and a part day at either end
_DAY = 86400.0

Span = tuple[float, float]


def next_scheduled(loop: LoopConfig, after: float) -> float | None:
    """A time that the clock skips in spring fires at the change; one it repeats fires once."""
    if loop.schedule is None or loop.test is None:
        return None
    times = CronSim(loop.schedule, datetime.fromtimestamp(after, _zone(loop)))
    return next((each.timestamp() for each in times if each.timestamp() > after), None)


def next_opening(loop: LoopConfig, after: float) -> Span | None:
    """The first time from `after` at which a whole run fits, and when its window closes."""
    if not (loop.windows or loop.blackouts):
        return after, math.inf
    needed = RUN_ALLOWANCE * loop.test.timeout if loop.test else 0.0
    for days in _HORIZONS:
        horizon = after + _DAY * days + 2 * needed
        for start, end in _open_spans(loop, after, horizon):
            if end - start >= needed:
                return start, end
    return None


def open_until(loop: LoopConfig, now: float) -> float:
    """When the present window closes, which is `now` if none is open."""
    if not (loop.windows or loop.blackouts):
        return math.inf
    for start, end in _open_spans(loop, now, now + _DAY * _HORIZONS[-1]):
        if start <= now < end:
            return end
    return now


def _open_spans(loop: LoopConfig, since: float, until: float) -> Iterator[Span]:
    closed = _spans(loop, loop.blackouts, since, until)
    for start, end in (
        _spans(loop, loop.windows, since, until) if loop.windows else [(since, until)]
    ):
        for shut, reopens in closed:
            if shut < end and reopens > start:
                yield start, max(start, shut)
                start = reopens
        yield start, max(start, end)


def _spans(loop: LoopConfig, texts: Sequence[str], since: float, until: float) -> list[Span]:
    """The periods between these times, in order, with those that touch joined."""
    zone = _zone(loop)
    periods = [parse_period(text) for text in texts]
    found = []
    first = datetime.fromtimestamp(since, zone).date() - timedelta(days=1)
    for offset in range(math.ceil((until - since) / _DAY) + _SPARE_DAYS):
        midnight = datetime.combine(first + timedelta(days=offset), time(), zone)
        for period in (each for each in periods if each.begins_on(midnight.date())):
            start, end = (midnight + timedelta(minutes=m) for m in (period.start, period.end))
            found.append((max(start.timestamp(), since), min(end.timestamp(), until)))
    joined: list[Span] = []
    for start_at, end_at in sorted(span for span in found if span[0] < span[1]):
        if joined and start_at <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end_at)
        else:
            joined.append((start_at, end_at))
    return joined


def _zone(loop: LoopConfig) -> ZoneInfo:
    return ZoneInfo(loop.timezone) if loop.timezone else get_localzone()
