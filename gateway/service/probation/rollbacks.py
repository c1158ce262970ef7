"""Rolls failed gains back where `write: auto` allows, and keeps trying."""

import asyncio
import logging
from contextlib import suppress

from gateway.commissioning.errors import Deferred, Outdated, Refused
from gateway.commissioning.run import Run
from gateway.plc.block import LoopState
from gateway.runtime.decisions import probation_rollback
from gateway.runtime.messages import Cause
from gateway.runtime.runtime import Runtime
from gateway.runtime.units.sequels import result_for, see_through
from gateway.service import monitor
from gateway.service.probation.loop_probation import LoopProbation
from gateway.service.probation.messages import Obstacle, is_a_cycle
from gateway.store import StoreError
from tuning_core import Message

_FIRST_PAUSE = 5.0  # seconds: another process's lock, or a dropped link, is often gone by then
_LONGEST_PAUSE = 900.0  # seconds: each attempt is a run on record
_MOST_ATTEMPTS_THAT_WROTE = 3  # each may take the loop to manual and back
_FEWEST_POLLS_A_CYCLE = 10  # with fewer, OP has moved on before a run can catch it

logger = logging.getLogger(__name__)


class Rollback:
    """The rollback of one failed write."""

    def __init__(self, runtime: Runtime, watch: LoopProbation, run: str, fault: Message) -> None:
        self.under_way: Run | None = None
        self._runtime = runtime
        self._watch = watch
        self._source = run
        self._fault = fault
        self._obstacle: str | None = None
        self._attempts_that_wrote = 0

    async def see_through(self) -> None:
        """Until the gains are back, or are no longer the daemon's to put back."""
        pause = _FIRST_PAUSE
        while self._is_owed():
            state = self._present_state()
            if state is None or not state.automatic:
                if state:
                    self._note(Obstacle.AWAITS_AUTOMATIC())
                await asyncio.sleep(monitor.POLL_PERIOD)
                continue
            await self._until_op_is_midway(state)
            state = self._present_state()
            if not (self._is_owed() and state and state.automatic):
                continue
            with suppress(StoreError):  # recovery reports it
                if await self._attempt():
                    return
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _is_owed(self) -> bool:
        failed = self._watch.failed
        loop = self._runtime.config.loops.get(self._watch.name)
        return bool(failed and failed.run == self._source and loop and loop.write == "auto")

    def _present_state(self) -> LoopState | None:
        """None while a run has the loop, or it does not show the failed gains."""
        ledger = self._watch.ledger
        return ledger.state if ledger.has_its_gains else None

    async def _until_op_is_midway(self, first: LoopState) -> None:
        """The old gains take over from the OP that they find, and may be slow to leave a crest."""
        if not is_a_cycle(self._fault):
            return
        middle = self._fault.figures["op_mean"]
        polls = round(self._fault.figures["period"] / monitor.POLL_PERIOD)
        if polls < _FEWEST_POLLS_A_CYCLE:
            return
        for _ in range(polls):
            await asyncio.sleep(monitor.POLL_PERIOD)
            state = self._present_state()
            if state is None or (state.op > middle) != (first.op > middle):
                return

    async def _attempt(self) -> bool:
        """Whether there is no more to do."""
        name = self._watch.name
        try:
            run = probation_rollback(self._runtime, self._source, self._fault)
        except Refused as error:
            self._note(Obstacle.ROLLBACK_GIVEN_UP(reasons=error.reason), held=True)
            return True
        self.under_way = run
        try:
            result = result_for(name, await see_through(self._runtime, run))
        finally:
            self.under_way = None
        logger.warning("%s: probation's rollback %s", name, result.in_words, extra={"loop": name})
        if result.outcome == "written":
            return True
        if isinstance(run.ending, Deferred | Outdated):  # the next readings will tell
            return False
        reasons = " ".join(result.reasons)
        self._attempts_that_wrote += run.view.has_written
        was_called_off = Cause.ABORTED_BY_USER.matches(run.abort_reason)
        if was_called_off or self._attempts_that_wrote >= _MOST_ATTEMPTS_THAT_WROTE:
            self._note(Obstacle.ROLLBACK_GIVEN_UP(reasons=reasons), held=True)
            return True
        self._note(Obstacle.ROLLBACK_RETRIED(reasons=reasons))
        return False

    def _note(self, obstacle: str, held: bool = False) -> None:
        if obstacle != self._obstacle:
            with suppress(StoreError):  # recovery reports it
                self._runtime.store.probations.set_obstacle(self._source, obstacle, held)
                self._obstacle = obstacle
