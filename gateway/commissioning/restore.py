"""Bringing a loop home after a run, however the run ended."""

import asyncio
import logging
from collections.abc import Callable

from gateway.commissioning.endings import Aborted
from gateway.commissioning.ledger import SETTINGS, Ledger, settings_of
from gateway.commissioning.writer import Writer, show
from gateway.plc.block import Block, LoopState

LATE_WRITE_WATCH = 30.0  # seconds: as long as a server keeps the session that sent the write
_RETRY_PAUSE = 1.0
_COMPLAINT_PERIOD = 30.0

logger = logging.getLogger(__name__)


class Restorer:
    """Undoes what the ledger says is ours, and keeps trying until `deadline`."""

    def __init__(
        self, name: str, block: Block, ledger: Ledger, report: Callable[[str], None] | None = None
    ) -> None:
        self.deadline = float("inf")
        self.obstacle: str | None = None
        """Why the loop is not known to be home."""
        self.last_state: LoopState | None = None
        self._name = name
        self._block = block
        self._ledger = ledger
        self._report = report or (lambda _: None)
        self._writer = Writer(block, ledger, self)
        self._clock = asyncio.get_running_loop().time
        self._poll_period = min(max(block.loop.block.scan, 0.02), 1.0)
        self._complained_at = -float("inf")

    async def restore(self, patience: float) -> bool:
        """True once the loop is confirmed home; False if `patience` seconds did not suffice."""
        self.deadline = min(self.deadline, self._clock() + patience)
        self._ledger.must_note = False
        while self._ledger.written:
            try:
                await self._undo_all()
                self.obstacle = None
                await self._watch_for_late_writes()
            except (OSError, Aborted) as error:
                self._complain(str(error))
                if self._clock() >= self.deadline:
                    return False
                await asyncio.sleep(_RETRY_PAUSE)
            else:
                break
        self.obstacle = None
        return True

    async def now(self) -> LoopState:
        self.last_state = state = await self._block.read()
        for setting, value in self._ledger.observe(state).items():
            logger.warning("%s: someone else set %s to %s", self._name, setting, show(value))
        return state

    async def next(self) -> LoopState:
        await asyncio.sleep(self._poll_period)
        return await self.now()

    def note_write(self) -> None:
        """Nothing is recorded here."""

    async def _undo_all(self) -> None:
        # One setting that will not go back must not keep the loop in manual.
        failures: dict[str, Aborted] = {}
        for _ in range(3 * len(SETTINGS)):
            state = await self.now()
            now = {key: value for key, value in settings_of(state).items() if key not in failures}
            if not (undo := self._ledger.next_undo(now)):
                break
            try:
                await self._writer.change(*undo)
            except Aborted as error:
                failures[undo[0]] = error
        if undo := self._ledger.next_undo(settings_of(state)):
            raise failures.get(undo[0], Aborted(f"{undo[0]} does not stay where it is put."))
        for role, fault in state.faults.items():
            if role in self._ledger.written and not (role == "op" and state.automatic):
                raise Aborted(f"The {role} tag {fault}.")

    async def _watch_for_late_writes(self) -> None:
        if self._ledger.awaits_late_write:
            self._report("watching for an unanswered write")
            until = self._clock() + LATE_WRITE_WATCH
            while self._clock() < until:
                await asyncio.sleep(max(self._poll_period, 0.25))
                await self._undo_all()

    def _complain(self, obstacle: str) -> None:
        self.obstacle = obstacle
        self._report("not yet restored; trying again")
        if self._clock() - self._complained_at >= _COMPLAINT_PERIOD:
            self._complained_at = self._clock()
            logger.error("%s is not yet restored; still trying. %s", self._name, obstacle)
