"""Reads and records a loop's neighbours, and guards their PVs and the watched tags."""

import asyncio
import math
from collections.abc import Sequence
from contextlib import suppress

from gateway.commissioning.errors import Aborted, OutOfRoom
from gateway.commissioning.messages import Trip
from gateway.commissioning.monitoring.pv_tracker import PvTracker
from gateway.commissioning.monitoring.recorder import Recorder
from gateway.commissioning.monitoring.sampler import Sampler
from gateway.commissioning.neighbours import Neighbour
from gateway.config import LoopConfig
from gateway.plc.block import WATCHED, Block, LoopState
from gateway.plc.link import Link
from tuning_core import Trend

_OUTSIDERS_EVERY = 5  # samples: they are many, and only a plain answer matters
_OUTSIDERS_AT_FIRST = 100  # samples with none left out, so that the shortest test has enough
_BEYOND_NOISE = 5.0  # standard deviations
_MARKS = (0.4, 0.58, 0.72)  # of the way to a limit: the moves are halved at each, and then ended
_NEWEST_SHARE = 1 / 13  # of a running mean, which leaves it a fifth of the noise
_LOOK_AHEAD = 2.0  # the tested loop's dead times: the way to a neighbour is usually longer


class Signal:
    """A value that the test must keep inside its limits. One that starts outside is not judged."""

    def __init__(self, name: str, limits: tuple[float, float]) -> None:
        self.name = name
        self.limits = limits
        self.tracker = PvTracker(limits[1] - limits[0])
        self.strains = 0
        self._start: float | None = None

    def add(self, time: float, value: float) -> None:
        tracker = self.tracker
        had_noise = tracker.knows_noise
        tracker.add(time, value)
        low, high = self.limits
        if tracker.knows_noise and not had_noise and low <= tracker.level <= high:
            self._start = tracker.level

    def is_newly_strained(self, seconds: float) -> bool:
        """Whether it has passed a further mark on its way to a limit. Each is told once."""
        if self.is_spent or not self.is_past(_MARKS[self.strains], seconds):
            return False
        self.strains += 1
        return True

    def is_past(self, share: float, seconds: float) -> bool:
        """Whether it has gone this share of the way to a limit, or will have in so long."""
        if self._start is None:
            return False
        tracker = self.tracker
        for value in (tracker.level, tracker.ahead(seconds)):
            limit = self.limits[1] if value > self._start else self.limits[0]
            mark = share * abs(limit - self._start)
            if abs(value - self._start) > max(mark, _BEYOND_NOISE * tracker.noise):
                return True
        return False

    @property
    def is_spent(self) -> bool:
        """What room is left must take up the way that it has on."""
        return self.strains == len(_MARKS)

    def require_inside(self, seconds: float) -> None:
        if self._start is None:
            return
        low, high = self.limits
        level, ahead = self.tracker.level, self.tracker.ahead(seconds)
        if not low <= level <= high:
            raise Aborted(Trip.OUTSIDE_LIMITS(signal=self.name, value=level, low=low, high=high))
        if not low <= ahead <= high:
            figures = {"value": level, "ahead": ahead, "low": low, "high": high}
            raise Aborted(Trip.HEADING_PAST_LIMITS(signal=self.name, **figures))


class Nearby:
    """One neighbour, as far as it could be read."""

    def __init__(self, neighbour: Neighbour) -> None:
        self.neighbour = neighbour
        self.block = Block(neighbour.link, neighbour.loop)
        self.pv = Signal(f"{neighbour.name}'s PV", neighbour.loop.pv_limits)
        self.recorder: Recorder | None = None
        self.first: LoopState | None = None
        self.latest: LoopState | None = None
        self.was_handled = False
        """Someone has changed its mode, its local SP or its manual output meanwhile."""
        self.mean_error = 0.0
        """Of the last dozen samples, with its sign. It shows a slow swing that noise would hide."""
        self.peak_error = 0.0
        self.first_error = 0.0
        """The largest before the run had moved anything."""

    @property
    def error(self) -> float:
        """0 where the block is not working it off."""
        state = self.latest
        if state is None or not (state.automatic and state.gains.integral):
            return 0.0
        return abs(self.pv.tracker.level - state.sp)

    def add(self, time: float, state: LoopState) -> None:
        if not state.is_live:
            return
        first = self.first = self.first or state
        self.latest = state
        self.recorder = self.recorder or Recorder(self.block.scan)
        self.recorder.add(time, state)
        self.pv.add(time, state.pv)
        error = math.copysign(self.error, state.sp - self.pv.tracker.level)
        self.mean_error += _NEWEST_SHARE * (error - self.mean_error)
        self.peak_error = max(self.peak_error, self.error)
        if not self.pv.tracker.knows_noise:
            self.first_error = self.peak_error
        new_sp = state.mode == "auto" and state.sp != first.sp
        new_op = state.mode == "manual" and state.op != first.op
        self.was_handled = self.was_handled or new_sp or new_op or state.mode != first.mode


class Surroundings:
    """A guard. The neighbours are read beside the loop's own samples, and never hold those up."""

    def __init__(self, loop: LoopConfig, sampler: Sampler) -> None:
        self.nearby: dict[str, Nearby] = {}
        self.looks_ahead = True
        """False once a test has handed back, when ending it early would undo nothing."""
        self._sampler = sampler
        self._watched = {name: Signal(name, each.range) for name, each in loop.limits.watch.items()}
        self._guarded = list(self._watched.values())
        self._by_link: dict[int, list[Nearby]] = {}
        self._reading: dict[int, asyncio.Task[None]] = {}
        self._count = 0

    def include(self, neighbours: Sequence[Neighbour]) -> None:
        for neighbour in neighbours:
            self.nearby[neighbour.name] = nearby = Nearby(neighbour)
            self._by_link.setdefault(id(neighbour.link), []).append(nearby)
            if neighbour.relation != "outside":
                self._guarded.append(nearby.pv)

    @property
    def inside(self) -> list[Nearby]:
        """The loops of its groups and cascades."""
        return [each for each in self.nearby.values() if each.neighbour.relation != "outside"]

    def check(self, time: float, state: LoopState) -> None:
        for name, signal in self._watched.items():
            signal.add(time, state.others[WATCHED + name])
        self._read_neighbours()
        for signal in self._guarded:
            signal.require_inside(self._sampler.pv.dead_time if self.looks_ahead else 0.0)

    def is_strained(self, dead_time: float) -> bool:
        """Whether the test must make smaller moves. Raises `OutOfRoom` if that has not helped."""
        strained = [x for x in self._guarded if x.is_newly_strained(_LOOK_AHEAD * dead_time)]
        for signal in strained:
            if signal.is_spent:
                low, high = signal.limits
                figures = {"value": signal.tracker.level, "low": low, "high": high}
                raise OutOfRoom(Trip.NO_ROOM_FOR_TEST(signal=signal.name, **figures))
        return bool(strained)

    @property
    def is_short_of_room(self) -> bool:
        """For a move after the test, which can only be ended."""
        return any(each.is_past(_MARKS[1], self._sampler.pv.dead_time) for each in self._guarded)

    def trends(self, since: float = -math.inf) -> dict[str, Trend]:
        return {name: x.recorder.trend(since) for name, x in self.nearby.items() if x.recorder}

    @property
    def handled(self) -> list[str]:
        """The outsiders that had a reason of their own to move, such as another run's test."""
        outside = (x for x in self.nearby.values() if x.neighbour.relation == "outside")
        return [each.neighbour.name for each in outside if each.was_handled]

    async def close(self) -> None:
        tasks = list(self._reading.values())
        for task in tasks:
            task.cancel()
        if tasks:
            await asyncio.wait(tasks)

    def _read_neighbours(self) -> None:
        with_outsiders = self._count < _OUTSIDERS_AT_FIRST or self._count % _OUTSIDERS_EVERY == 0
        self._count += 1
        for key, loops in self._by_link.items():
            due = [x for x in loops if with_outsiders or x.neighbour.relation != "outside"]
            if due and (key not in self._reading or self._reading[key].done()):
                self._reading[key] = asyncio.ensure_future(self._read(due[0].block.link, due))

    async def _read(self, link: Link, loops: Sequence[Nearby]) -> None:
        with suppress(OSError):  # the run then has no record of them, and a person must decide
            readings = await link.read([tag for each in loops for tag in each.block.tags])
            start = 0
            for each in loops:
                end = start + len(each.block.tags)
                each.add(self._sampler.time, each.block.interpret(readings[start:end]))
                start = end
