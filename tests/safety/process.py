"""One life of the gateway: the production Runtime, on a link and a disk that can be made to fail.

Every call to either is a numbered `Step`, and a fault can be planted at any of them.
"""

import asyncio
from collections import Counter
from contextlib import contextmanager
from typing import NamedTuple

from gateway.runtime.runtime import Runtime
from gateway.store import Store, StoreError
from simulators import MemoryLink
from tests.safety.memo import Computer

TIMEOUT = 4.0  # how long an unanswered call takes
_LATE = {"late": 6.0, "very late": 25.0, "crash, late": 8.0}
_OUTAGE = 20.0
_STALL = 3.0


class Crashed(BaseException):
    """Unwinds a dead gateway, which frees its locks. It can reach neither PLC nor disk again."""


class Step(NamedTuple):
    channel: str  # read, write, beat or store
    number: int


class Process:
    """`faults` maps steps to the name of a fault, or to a function that acts on the world."""

    def __init__(self, world, faults, fits=None):
        self.world = world
        self.faults = dict(faults)
        self.steps = {}
        """Those taken so far, each with the phase that the run was in."""
        self.tags = {}
        """What each write was to."""
        self.dead = False
        self.task = None
        self.store = Store(world.folder, world.wall_clock)
        _make_fallible(self.store.database, self)
        link = FallibleLink(self)
        self.computer = Computer(fits)
        self.runtime = Runtime(world.config, self.store, lambda _: link, self.computer)
        self._counts = Counter()

    def take_step(self, channel, tag=None):
        """The fault that the caller is to act out, if any."""
        self.require_life()
        self._counts[channel] += 1
        step = Step(channel, self._counts[channel])
        self.steps[step] = next((run.view.phase for run in self.runtime.runs.values()), "")
        self.tags[step] = tag
        fault = self.faults.pop(step, None)
        if callable(fault):
            asyncio.get_running_loop().call_later(0.1, fault, self.world)
        elif fault:
            self.world.tell(f"fault at {channel} {step.number}: {fault}")
        if fault == "cancel":
            self.task.cancel()
        elif fault == "permissive off":
            self.world.rig.loop.set("Permissive", False)
        elif fault == "crash before":
            self.die()
        return fault

    def require_life(self):
        if self.dead:
            raise Crashed

    def die(self):
        self.dead = self.world.was_out_of_reach = True
        raise Crashed


class FallibleLink:
    def __init__(self, process):
        self._process, self._world = process, process.world
        self._link = MemoryLink(process.world.plant)

    @property
    def restarts(self):
        return self._link.restarts

    async def describe(self, tags):
        return await self._ask(self._link.describe, tags)

    async def read(self, tags):
        return await self._ask(self._link.read, tags)

    async def write(self, tag, value):
        world = self._world
        channel = "beat" if tag == world.loop.tags.heartbeat else "write"
        fault = self._process.take_step(channel, tag)
        sent = world.referee.write_leaves(tag, value)
        if fault == "read-only":
            world.rig.loop.faults.read_only.add(world.plant.tags[tag].member)
        if world.is_overwritten(tag):
            world.failed_writes.add(sent.setting)
        try:
            await self._send(sent, fault)
        except OSError:
            world.failed_writes.add(sent.setting)
            raise

    async def _send(self, sent, fault):
        world = self._world
        await self._travel(fault)
        if fault == "refused":
            raise PermissionError(f"{sent.tag}: BadUserAccessDenied")
        if fault in _LATE:
            world.deliver_later(_LATE[fault], sent)
        else:
            world.deliver(sent)
        await self._answer(fault)

    async def _ask(self, call, tags):
        fault = self._process.take_step("read")
        await self._travel(fault)
        answer = await call(tags)
        referee = self._world.referee
        referee.glance()
        overdue = referee.fitness.overdue() if call == self._link.read else None
        if fault == "late":  # the answer is stale by the time it comes
            await asyncio.sleep(_STALL)
        else:
            await self._answer(fault)
        referee.fitness.note_served(overdue)
        return answer

    async def _travel(self, fault):
        if fault in ("outage", "lasting"):
            self._world.cut_link(_OUTAGE if fault == "outage" else float("inf"))
        await asyncio.sleep(0)
        if fault == "once" or self._world.link_is_down:
            raise ConnectionError("The connection was lost.")

    async def _answer(self, fault):
        if fault in ("crash after", "crash, late"):
            self._process.die()
        if fault == "unanswered" or fault in _LATE:
            await asyncio.sleep(TIMEOUT)
            raise TimeoutError("No answer came.")


def _make_fallible(database, process):
    world, query, transaction = process.world, database.query, database.transaction
    busy = False

    @contextmanager
    def step(writes):
        nonlocal busy
        if busy:  # a migration, as the file is opened
            yield
            return
        fault = process.take_step("store")
        world.disk_is_full |= fault == "lasting"
        if fault == "once" or (writes and world.disk_is_full):
            world.store_has_failed = True
            raise StoreError("The disk is full.")
        busy = True
        try:
            query("PRAGMA synchronous = OFF")  # the power stays on, and fsync is most of the time
            yield
        finally:
            busy = False
        if fault == "late":  # a slow disk blocks the whole event loop
            clock = asyncio.get_running_loop()
            clock.setup_looptime(start=clock.time() + _STALL, noop_cycles=0, _enabled=True)
        elif fault == "crash after":
            process.die()
        elif fault == "unanswered":
            world.store_has_failed = True
            raise StoreError("The disk reported an error after it had written.")

    def fallible_query(*args):
        with step(writes=False):
            return query(*args)

    @contextmanager
    def fallible_transaction():
        with step(writes=True), transaction() as connection:
            yield connection

    database.query, database.transaction = fallible_query, fallible_transaction
