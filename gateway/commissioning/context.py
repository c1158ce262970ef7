"""What the steps of a run work with."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from gateway.commissioning.errors import Aborted, Refused
from gateway.commissioning.gains.limits import tuning_beside, tuning_for
from gateway.commissioning.memory import Memory
from gateway.commissioning.messages import Trip, Unfit
from gateway.commissioning.monitoring.external_changes import ChangeDetector
from gateway.commissioning.monitoring.sampler import Reaction, Sampler
from gateway.commissioning.monitoring.surroundings import Surroundings
from gateway.commissioning.neighbours import Neighbour
from gateway.commissioning.result import RunResult
from gateway.commissioning.undo.events import Event
from gateway.commissioning.undo.state import UndoState
from gateway.commissioning.writes.writer import Writer
from gateway.config import LoopConfig, StepTestConfig
from gateway.plc.block import Block
from gateway.plc.found_in_block import with_findings
from gateway.plc.link import Link
from gateway.workers import Compute
from tuning_core import Identification, Message, Trend
from tuning_core.identification.held import OVERSAMPLED, once_a_scan
from tuning_core.identification.hints import Hints
from tuning_core.valve import Valve

Result = TypeVar("Result")

logger = logging.getLogger(__name__)


class Journal(Protocol):
    """Where a run is put on record. Once a call returns, it is on disk; else `JournalError`."""

    def note(self, run: str, event: Event) -> None: ...

    def save(self, result: RunResult) -> None: ...


class RunContext:
    """`events` are those of an interrupted run that this one carries on."""

    def __init__(
        self,
        loop: LoopConfig,
        link: Link,
        compute: Compute,
        journal: Journal,
        result: RunResult,
        events: Sequence[Event],
        recall: Callable[[], Memory],
        neighbours: Callable[[], Sequence[Neighbour]],
        peers: Mapping[str, LoopConfig],
    ) -> None:
        self.journal = journal
        self.recall = recall
        self.neighbours = neighbours
        self.peers = peers
        """The loops of this one's server, itself among them."""
        self.link = link
        self.loop = loop
        self.result = result
        self.block = Block(link, loop, guarded=True)
        self.undo = UndoState(loop, partial(journal.note, result.run), events)
        self.changes = ChangeDetector(self.undo)
        period = loop.test.sample_period if loop.test else 1.0
        self.sampler = Sampler(self.block, self.changes, period)
        self.writer = Writer(self.block, self.undo, self.sampler)
        self.surroundings = Surroundings(loop, self.sampler)
        self.usual_errors: dict[str, float] = {}
        """By loop, how far its PV strays with nothing done to it, as a standard deviation."""
        self.test_began = 0.0
        self.test_ended = math.inf
        """In the sampler's time. The fit leaves out what lies beyond them."""
        self.return_watched: float | None = None
        """When the test was over: infinite while it is not, and None in a run without one."""
        self.valve: Valve | None = Valve() if loop.inner_loops else None
        """As the test in manual has shown it. A master has none: its slave's test judges that."""
        self.most_bend = math.inf
        """As the test's last review had it, which in a retune knows more than the final fit."""
        self.was_restless = False
        self.cycle_period = 0.0
        self.mean_op: float | None = None
        """Over whole cycles, if the loop was seen to cycle before its test."""
        self.steady_op: float | None = None
        """Stands for OP until the first write, where its readings catch only part of a jitter."""
        self.tuning = tuning_for(loop)
        self.phase = "waiting"
        self._compute = compute

    @property
    def test(self) -> StepTestConfig:
        if self.loop.test is None:
            raise Refused(Unfit.NO_TEST())
        return self.loop.test

    @property
    def may_move_gains(self) -> bool:
        """Whether the method searches for gains. A named one gives its formula's numbers."""
        return self.tuning.method in ("auto", "optimal")

    @property
    def hints(self) -> Hints:
        scan = self.block.scan
        is_timed = self.sampler.recorder.is_in_step and scan <= OVERSAMPLED * self.sampler.period
        return Hints(self.cycle_period, self.valve, scan, 0.0 if is_timed else scan)

    def test_trend(self) -> Trend:
        recorder = self.sampler.recorder
        trend = recorder.trend(self.test_began, self.test_ended)
        if self.steady_op is not None:
            is_at_rest = trend.time <= recorder.first_written_at
            trend = replace(trend, op=np.where(is_at_rest, self.steady_op, trend.op))
        # With no write to time it by, OP's tag may be a scan late. PV must then be as late.
        may_lag = not (self.test.uses_manual or recorder.is_in_step)
        return once_a_scan(trend, self.block.scan, keep_last=may_lag)

    def enter(self, phase: str) -> None:
        if phase != self.phase:
            self.phase = phase
            logger.info("%s: %s", self.result.loop, phase, extra={"loop": self.result.loop})

    def adopt(self, found: Identification) -> None:
        """The model that the run goes by from here on, also to look ahead on PV's limits."""
        self.result.identification = found
        self.sampler.look_ahead_by(found.model)
        if self.result.before:
            convention = self.block.convention
            old = convention.to_gains(self.result.before)
            sp = float(self.undo.original["sp"])
            self.tuning = tuning_beside(self.loop, found, old, convention.algorithm, sp)

    def learn_of_block(self, findings: Sequence[Message]) -> None:
        """Report these in place of any with their codes, and go by what they say of the block."""
        codes = {each.code for each in findings}
        self.result.findings[:] = [x for x in self.result.findings if x.code not in codes]
        self.result.findings += findings
        records = [{"code": each.code, **each.figures} for each in findings]
        self.block.convention = with_findings(self.block.convention, records)

    async def compute(
        self, function: Callable[..., Result], *args: Any, react: Reaction | None = None
    ) -> Result:
        """The function's result. The loop stays sampled and guarded meanwhile."""
        try:
            return await self.sampler.alongside(self._compute(function, *args), react)
        except TimeoutError as error:
            raise Aborted(Trip.COMPUTATION_TIMED_OUT(error=str(error))) from error
