"""Carries one setting to the block's tags, in as many steps as that block needs."""

import asyncio
import logging
import math
from collections.abc import Callable, Mapping
from typing import Protocol

from gateway.commissioning.errors import Aborted
from gateway.commissioning.messages import WriteFault
from gateway.commissioning.monitoring.external_changes import ChangeDetector
from gateway.commissioning.tolerances import Setting
from gateway.commissioning.undo.events import Event, settings_of
from gateway.commissioning.undo.owed import restores
from gateway.commissioning.undo.state import UndoState
from gateway.plc import tag_writes
from gateway.plc.block import Block, LoopState
from gateway.plc.link import Value
from gateway.plc.tag_writes import Plan, holds

HOLD_SCANS = 3  # a wired input is overwritten by the next scan or two
# A write gets all of these to show, whichever takes longest: a server may cache for seconds.
CONFIRM_READS = 8
_CONFIRM_SECONDS = 5.0
_CONFIRM_SCANS = 4 * HOLD_SCANS
_HELD = 0.99  # of a wait: readings a scan apart are so only but for rounding

logger = logging.getLogger(__name__)


class Watcher(Protocol):
    """Readings of the loop, from someone who also notices what others do to it."""

    changes: ChangeDetector

    @property
    def op_refresh(self) -> float:
        """Seconds between new values of OP, if the server is known to be slower than we read."""

    async def now(self) -> LoopState:
        """A reading taken at once."""

    async def next(self) -> LoopState:
        """The next regular reading."""

    def note_write(self) -> None:
        """Hear that a write is leaving at this moment."""


def time_to_confirm(block: Block) -> float:
    return max(_CONFIRM_SECONDS, _CONFIRM_SCANS * block.scan)


def name_of(setting: str) -> str:
    return setting.upper() if setting in ("op", "sp") else f"`{setting}`"


class TagSequence:
    """One intent in the journal covers all the steps, and tells `tidy` what to look for."""

    def __init__(self, block: Block, undo: UndoState, watcher: Watcher) -> None:
        self._block = block
        self._undo = undo
        self._watcher = watcher
        self._clock = asyncio.get_running_loop().time

    async def send(self, state: LoopState, setting: str, value: Setting) -> None:
        try:
            plan = tag_writes.plan_write(self._block, state, setting, value)
        except KeyError as error:
            raise Aborted(WriteFault.TAG_UNREADABLE(role=error.args[0])) from error
        self._undo.add(Event("intent", setting, value))
        before = settings_of(state).get(setting)
        prepared = await self._put(state, plan.first)
        try:
            self._watcher.note_write()
            await self._write(plan.role, plan.value, name_of(setting))
        except Aborted:
            if not prepared:
                self._undo.add(Event("refused", setting, value))
            raise
        if plan.is_pulse:
            await self._end_pulse(plan, lambda now: settings_of(now).get(setting) != before)

    async def reload(self, state: LoopState) -> None:
        """Make a block that only acknowledges run the gains that its tags show."""
        await self._put(state, {"load": False})
        await self._write("load", True, "`load`")
        await self._end_pulse(Plan("load", True), lambda _: True)

    async def tidy(self, state: LoopState) -> bool:
        """Take back what unfinished writes left in the block's tags. True if there was any."""
        block = self._block
        undo = self._undo
        due: dict[str, Value] = {}
        try:
            for write in undo.open_writes:
                setting, value = write.setting, write.value
                due |= tag_writes.triggers_left_high(block, state, setting, value)
                if not restores(undo, setting, value):
                    due |= tag_writes.requests_left_waiting(block, state, setting, value)
        except KeyError as error:
            raise Aborted(WriteFault.TAG_UNREADABLE(role=error.args[0])) from error
        return await self._put(state, due)

    async def let_requests_land(self, state: LoopState) -> LoopState:
        """Someone's request shows only a scan later, and must not be written over meanwhile."""
        until = self._clock() + 2 * self._block.scan
        while tag_writes.has_request_waiting(self._block, state) and self._clock() < until:
            state = await self._watcher.next()
        return state

    async def _put(self, state: LoopState, values: Mapping[str, Value]) -> bool:
        """Write those that differ, and read until all show. True if any differed."""
        due = {role: value for role, value in values.items() if not holds(state, role, value)}
        for role, value in due.items():
            await self._write(role, value, f"`{role}`")
        # The block sees a new edge only if it has run once with the bit low.
        hold = self._block.scan if due.keys() & tag_writes.TRIGGERS else 0.0
        if due and not await self._until(
            lambda now: all(holds(now, *each) for each in values.items()), hold
        ):
            roles = ", ".join(f"`{role}`" for role in due)
            raise Aborted(WriteFault.WRITE_OVERWRITTEN(tags=roles))
        return bool(due)

    async def _end_pulse(self, plan: Plan, has_changed: Callable[[LoopState], bool]) -> None:
        awaits_answer = plan.role == "load" and "loaded" in self._block.roles

        def is_taken(now: LoopState) -> bool:
            if awaits_answer:
                return holds(now, "load", True) and holds(now, "loaded", True)
            return has_changed(now)

        # An acknowledge may be left from before, until the block has run once.
        taken = await self._until(is_taken, self._block.scan if awaits_answer else 0.0)
        await self._put(taken or await self._watcher.now(), {plan.role: False})
        if awaits_answer and not taken:
            raise Aborted(WriteFault.NOT_ACKNOWLEDGED())

    async def _until(self, is_so: Callable[[LoopState], bool], hold: float) -> LoopState | None:
        """The reading with which `is_so` has been true for `hold` seconds; None at the deadline."""
        deadline = self._clock() + time_to_confirm(self._block)
        external_before = len(self._undo.external)
        reads = 0
        since = math.inf
        while reads < CONFIRM_READS or self._clock() < deadline:
            state = await self._watcher.next()
            reads += 1
            if len(self._undo.external) > external_before:
                raise Aborted(WriteFault.LOOP_CHANGED())
            since = min(since, self._clock()) if is_so(state) else math.inf
            if self._clock() - since >= _HELD * hold:
                return state
        return None

    async def _write(self, role: str, value: Value, name: str) -> None:
        try:
            await self._block.write(role, value)
        except PermissionError as error:
            raise Aborted(WriteFault.WRITE_REFUSED(name=name, error=str(error))) from error
        except OSError as error:
            logger.warning("A write to %s went unanswered. %s", name, error)
