"""What the steps of a run work with."""

import logging
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol, TypeVar

from gateway.commissioning.endings import Aborted, Refused
from gateway.commissioning.events import Event
from gateway.commissioning.ledger import Ledger
from gateway.commissioning.result import RunResult
from gateway.commissioning.sampler import Reaction, Sampler
from gateway.commissioning.writer import Writer
from gateway.config import LoopConfig, StepTestConfig
from gateway.plc.block import Block
from gateway.plc.link import Link
from tuning_core import Tuning

_DEFAULT_OP_NOISE = 0.01  # of the OP range

Result = TypeVar("Result")

logger = logging.getLogger(__name__)


class Compute(Protocol):
    """Runs a slow, pure function somewhere that does not hold up the event loop."""

    def __call__(self, function: Callable[..., Result], /, *args: Any) -> Awaitable[Result]: ...


def tuning_for(loop: LoopConfig) -> Tuning:
    tuning = Tuning(**loop.tuning.model_dump())
    return replace(tuning, max_op_noise=tuning.max_op_noise or _DEFAULT_OP_NOISE * loop.op_span)


class Journal(Protocol):
    """Where a run is put on record. Once a call returns, it is on disk; else `JournalError`."""

    def note(self, run: str, event: Event) -> None: ...

    def save(self, result: RunResult) -> None: ...


class Bench:
    """`events` are those of an interrupted run that this one carries on."""

    def __init__(
        self,
        loop: LoopConfig,
        link: Link,
        compute: Compute,
        journal: Journal,
        result: RunResult,
        events: Sequence[Event] = (),
    ) -> None:
        self.journal = journal
        self.loop = loop
        self.result = result
        self.block = Block(link, loop, guarded=True)
        self.ledger = Ledger(loop, partial(journal.note, result.run), events)
        self.sampler = Sampler(self.block, self.ledger, loop.test.sample_period if loop.test else 1)
        self.writer = Writer(self.block, self.ledger, self.sampler)
        self.tuning = tuning_for(loop)
        self.phase = "waiting"
        self._compute = compute

    @property
    def test(self) -> StepTestConfig:
        if self.loop.test is None:
            raise Refused("This loop has no `test:`, so it is only monitored.")
        return self.loop.test

    def enter(self, phase: str) -> None:
        if phase != self.phase:
            self.phase = phase
            logger.info("%s: %s", self.result.loop, phase)

    async def compute(
        self, function: Callable[..., Result], *args: Any, react: Reaction | None = None
    ) -> Result:
        """The function's result. The loop stays sampled and guarded meanwhile."""
        try:
            return await self.sampler.alongside(self._compute(function, *args), react)
        except TimeoutError as error:
            raise Aborted(str(error)) from error
