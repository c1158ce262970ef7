"""Stretches of the calendar, as windows and blackouts are written."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BeforeValidator

from gateway.config.problems import Invalid, closest, shown

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY, _DATE, _CLOCK = "|".join(_DAYS), r"\d{4}-\d\d-\d\d", r"\d\d?:[0-5]\d"
_PERIOD = re.compile(
    rf"(?:(?P<days>(?:{_DAY})(?:[-,](?:{_DAY}))*)|(?P<first>{_DATE})(?:\.\.(?P<last>{_DATE}))?)?"
    rf"(?:(?P<start>{_CLOCK})-(?P<end>{_CLOCK}))?"
)
_FIX = 'Write days, times or both, as in "mon-fri 22:00-05:00" or "2027-12-24..2027-12-26".'
MINUTES_IN_A_DAY = 1440


@dataclass(frozen=True)
class Period:
    """From `start` to `end` minutes after local midnight, beginning on each day that it names."""

    weekdays: frozenset[int]
    first: date
    last: date
    start: int
    end: int

    def begins_on(self, day: date) -> bool:
        return day.weekday() in self.weekdays and self.first <= day <= self.last


@cache
def parse_period(text: str) -> Period:
    match = _PERIOD.fullmatch(text.lower().replace(" ", ""))
    if not match or not match[0]:
        raise Invalid(f"{shown(text)} is not a period", _FIX)
    try:
        first = date.fromisoformat(match["first"] or "0001-01-01")
        last = date.fromisoformat(match["last"] or match["first"] or "9999-12-31")
    except ValueError as error:
        raise Invalid(f"{shown(text)} has no such date: {error}") from None
    start, end = _minutes(match["start"] or "0:00"), _minutes(match["end"] or "24:00")
    if last < first or start == end or start >= MINUTES_IN_A_DAY or end > MINUTES_IN_A_DAY:
        raise Invalid(f"{shown(text)} holds no time", _FIX)
    weekdays = _weekdays(match["days"] or "mon-sun")
    if end < start:  # it runs past midnight
        end += MINUTES_IN_A_DAY
    return Period(weekdays, first, last, start, end)


def _minutes(clock: str) -> int:
    hours, minutes = clock.split(":")
    return 60 * int(hours) + int(minutes)


def _weekdays(text: str) -> frozenset[int]:
    found: set[int] = set()
    for part in text.split(","):
        first, last = _DAYS.index(part[:3]), _DAYS.index(part[-3:])
        found |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return frozenset(found)


def _periods(value: object) -> tuple[str, ...]:
    texts = tuple(map(str, value if isinstance(value, list | tuple) else [value]))
    for text in texts:
        parse_period(text)
    return texts


def _zone(value: object) -> object:
    try:
        return ZoneInfo(str(value)).key
    except (KeyError, ValueError, OSError):
        near = closest(str(value), available_timezones())
        fix = f"Did you mean '{near}'?" if near else "Use a name such as Europe/Berlin."
        raise Invalid(f"{shown(value)} is not a time zone", fix) from None


Periods = Annotated[tuple[str, ...], BeforeValidator(_periods)]
Zone = Annotated[str, BeforeValidator(_zone)]
