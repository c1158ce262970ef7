"""The only way a run changes a loop: check, note, write, and read until it shows."""

import asyncio
import logging
import math
from typing import Protocol

from gateway.commissioning.endings import Aborted
from gateway.commissioning.events import Event, settings_of
from gateway.commissioning.ledger import Ledger
from gateway.commissioning.tolerances import Setting
from gateway.plc.block import GAIN_ROLES, Block, LoopState
from gateway.plc.tag_check import roles_written

HOLD_SCANS = 3  # a wired input is overwritten by the next scan or two
_CONFIRM_SECONDS = 5.0
_CONFIRM_READS = 8

logger = logging.getLogger(__name__)


class Watcher(Protocol):
    """Readings of the loop, from someone who also notices what others do to it."""

    async def now(self) -> LoopState:
        """A reading taken at once."""

    async def next(self) -> LoopState:
        """The next regular reading."""

    def note_write(self) -> None:
        """Hear that a write is leaving at this moment."""


class Writer:
    def __init__(self, block: Block, ledger: Ledger, watcher: Watcher) -> None:
        self._block = block
        self._ledger = ledger
        self._watcher = watcher

    @property
    def _allowed(self) -> set[str]:
        return roles_written(self._block) | ({"sp"} if self._ledger.tracking.known else set())

    async def go_manual(self) -> float:
        """Take the loop to manual without moving OP, and return where OP stands."""
        state = await self._watcher.now()
        if state.mode != "manual":
            if self._block.has_manual_tag:
                await self._preload(state.op)
            self._ledger.add(Event("near", "op", state.op))
            state = await self.change("mode", "manual")
            self._ledger.add(Event("held", "op", state.op))
        return state.op

    async def leave_manual(self) -> None:
        """Give the loop back the mode that it was found in."""
        await self.change("mode", self._ledger.home["mode"])
        if self._ledger.tracking.known and self._ledger.home["mode"] == "auto":
            await self.change("sp", self._ledger.home["sp"])

    async def change(self, setting: str, value: Setting) -> LoopState:
        """Set and confirm one setting. Raises `Aborted` unless it is seen to hold."""
        if not isinstance(value, str):
            value = self._block.stored(setting, self._checked(setting, value))
        foreign_before = len(self._ledger.foreign)
        state = await self._watcher.now()
        if len(self._ledger.foreign) > foreign_before:
            raise Aborted("Someone else has just changed the loop.")
        shown = [settings_of(state).get(setting, math.nan)]
        shown += [state.manual_op] if setting == "op" else []
        if not any(self._ledger.needs_write(setting, each, value) for each in shown):
            return state
        await self._send(setting, value)
        return await self._confirm(setting, value, before=shown[0])

    async def _preload(self, op: float) -> None:
        """Some blocks jump to their manual value, so it must equal OP before the switch."""
        low, high = self._block.loop.op_range
        op = self._block.stored("op", min(max(op, low), high))
        await self._send("op", op)
        for _ in range(_CONFIRM_READS):
            state = await self._watcher.next()
            if any(self._ledger.matches("op", state.manual_op, each) for each in (op, state.op)):
                self._ledger.add(Event("confirmed", "op", op))
                return
        raise Aborted(f"The manual output did not take the value {op:g}, so manual would bump.")

    def _checked(self, setting: str, value: float) -> float:
        loop = self._block.loop
        low, high = {"op": loop.op_limits, "sp": loop.pv_limits}.get(setting, (-math.inf, math.inf))
        going_home = value == self._ledger.home.get(setting)
        if not math.isfinite(value) or not (going_home or low <= value <= high):
            raise Aborted(f"{_name(setting)} = {value:g} is outside [{low:g}, {high:g}].")
        return value

    async def _send(self, setting: str, value: Setting) -> None:
        if self._block.role_to_write(setting) not in self._allowed:
            raise Aborted(f"The config does not allow writing {_name(setting)}.")
        self._ledger.add(Event("intent", setting, value))
        self._watcher.note_write()
        try:
            await self._block.write(setting, value)
        except PermissionError as error:
            self._ledger.add(Event("refused", setting, value))
            raise Aborted(f"The PLC refused the write to {_name(setting)}. {error}") from error
        except OSError as error:
            logger.warning("A write to %s went unanswered. %s", _name(setting), error)

    async def _confirm(self, setting: str, value: Setting, before: Setting) -> LoopState:
        clock, scan = asyncio.get_running_loop().time, self._block.loop.block.scan
        deadline = clock() + max(_CONFIRM_SECONDS, 4 * HOLD_SCANS * scan)
        reads, landed, holding_since = 0, False, math.inf
        while reads < _CONFIRM_READS or clock() < deadline:
            state = await self._watcher.next()
            reads, shown = reads + 1, settings_of(state).get(setting, math.nan)
            if setting in self._ledger.foreign:
                raise Aborted(f"Someone else changed {_name(setting)}.")
            untouched = shown == before and self._ledger.needs_write(setting, shown, value)
            if untouched or not self._ledger.matches(setting, shown, value):
                holding_since = math.inf
                continue
            landed, holding_since = True, min(holding_since, clock())
            if clock() - holding_since >= (HOLD_SCANS - 1.01) * scan:
                self._ledger.add(Event("confirmed", setting, shown))
                return state
        if setting in settings_of(state) and (landed or self._ledger.has_moved(setting, shown)):
            self._ledger.add(Event("confirmed", setting, shown))
        raise Aborted(
            f"{_name(setting)} was set to {show(value)} but reads {show(shown)}. "
            "The PLC program may limit or overwrite that tag."
        )


def show(value: Setting) -> str:
    return value if isinstance(value, str) else f"{value:.6g}"


def _name(setting: str) -> str:
    return setting.upper() if setting not in (*GAIN_ROLES, "mode") else f"`{setting}`"
