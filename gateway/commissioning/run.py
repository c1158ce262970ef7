"""The runner: it starts a procedure and owns the clean-up, however that procedure ends."""

import asyncio
import logging
import secrets
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime

from gateway.commissioning.bench import Bench, Compute
from gateway.commissioning.endings import Aborted, Refused
from gateway.commissioning.procedure import tune
from gateway.commissioning.restore import Restorer
from gateway.commissioning.result import Outcome, RunResult
from gateway.config import LoopConfig
from gateway.plc.block import GAIN_ROLES
from gateway.plc.link import Link
from tuning_core import DesignError, IdentificationError

MIN_PATIENCE = 60.0  # seconds of trying to restore
_PATIENCE_WHEN_HURRIED = 10.0

Procedure = Callable[[Bench], Awaitable[Outcome]]

logger = logging.getLogger(__name__)


def new_run_id() -> str:
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"


class Run:
    """One procedure on one loop. The command line and the daemon both start this."""

    def __init__(
        self, name: str, loop: LoopConfig, link: Link, compute: Compute, procedure: Procedure = tune
    ) -> None:
        self.result = RunResult(name, new_run_id())
        self.bench = Bench(loop, link, compute, self.result)
        self._procedure = procedure
        self._restorer = Restorer(name, self.bench.block, self.bench.ledger, self.bench.enter)
        self._steps: asyncio.Future[Outcome] | None = None
        self._abort_reason: str | None = None

    def abort(self, reason: str) -> None:
        """End the procedure. The restore still runs; if it is stuck, it gives up sooner."""
        self._abort_reason = self._abort_reason or reason
        if self._steps:
            self._steps.cancel()
        if self._restorer.obstacle:
            soon = asyncio.get_running_loop().time() + _PATIENCE_WHEN_HURRIED
            self._restorer.deadline = min(self._restorer.deadline, soon)

    async def execute(self) -> RunResult:
        """Run to the end. If cancelled, restore the loop before the cancellation goes on."""
        whole, cancelled = asyncio.ensure_future(self._attempt_then_restore()), False
        while not whole.done():
            try:
                await asyncio.wait([whole])
            except asyncio.CancelledError:
                cancelled = True
                self.abort("The run was cancelled.")
        whole.result()
        if cancelled:
            raise asyncio.CancelledError
        return self.result

    async def _attempt_then_restore(self) -> None:
        await self._attempt()
        await self._restore()
        self.result.trend = self.bench.sampler.recorder.trend()
        self.bench.enter(self.result.outcome.replace("_", " "))

    async def _attempt(self) -> None:
        self._steps = asyncio.ensure_future(self._procedure(self.bench))
        if self._abort_reason:
            self._steps.cancel()
        try:
            self.result.outcome = await self._steps
        except asyncio.CancelledError:
            self._end("aborted", self._abort_reason or "The run was cancelled.")
        except Refused as error:
            self._end("refused", str(error))
        except (IdentificationError, DesignError) as error:
            self._end("refused", f"No gains can be given: {error}.")
        except Aborted as error:
            self._end("aborted", str(error))
        except Exception as error:
            logger.debug("%s: the run failed", self.result.loop, exc_info=True)
            self._end("aborted", f"The run failed unexpectedly: {error!r}.")

    async def _restore(self) -> None:
        ledger, test = self.bench.ledger, self.bench.loop.test
        failed = self.result.outcome not in ("written", "proposed")
        if failed and ledger.written:
            self.bench.enter("restoring the loop")
        restored = await self._restorer.restore(max(MIN_PATIENCE, test.timeout if test else 0))
        state = self._restorer.last_state
        if not restored:
            self._end("needs_attention", f"The loop is NOT restored. {self._restorer.obstacle}")
        elif state and "op" in ledger.foreign and state.mode != ledger.home["mode"]:
            self._end("needs_attention", "The loop is left in manual with the operator's output.")
        elif failed and set(GAIN_ROLES) & set(ledger.written) - set(ledger.foreign):
            self._end("rolled_back", "The old gains are back in the block.")

    def _end(self, outcome: Outcome, reason: str) -> None:
        self.result.outcome = outcome
        self.result.reasons.append(reason)
