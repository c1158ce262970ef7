"""The run's eyes: regular readings, each checked by the guards and recorded."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol, TypeVar

from gateway.commissioning.errors import Aborted
from gateway.commissioning.messages import Trip, Unfit
from gateway.commissioning.monitoring.bumps import BumpWatch
from gateway.commissioning.monitoring.external_changes import ChangeDetector
from gateway.commissioning.monitoring.heartbeat import Heartbeat
from gateway.commissioning.monitoring.outlook import Outlook
from gateway.commissioning.monitoring.pv_tracker import PvTracker
from gateway.commissioning.monitoring.recorder import Recorder
from gateway.commissioning.tolerances import show
from gateway.plc.block import Block, LoopState
from tuning_core import Model

# The longest gap in the readings, by default: a hiccup of the link, but not a loop left unwatched.
_GAP_SAMPLES = 10
_GAP_SECONDS = 2.0
_SLOW_OP = 1.5  # sample periods between new values of OP: more than jitter explains

Result = TypeVar("Result")
Reaction = Callable[[], Awaitable[None]]


class Guard(Protocol):
    def check(self, time: float, state: LoopState) -> None:
        """Raise `Aborted` if the run must end."""


class Sampler:
    """Its readings are always whole. A short gap is waited out, and a long one ends the run."""

    def __init__(self, block: Block, changes: ChangeDetector, period: float) -> None:
        self.period = period
        self.guards: list[Guard] = []
        """A rollback has none: it is no test."""
        self.pv = PvTracker(block.loop.pv_span)
        self.bumps = BumpWatch(block, self.pv)
        self.recorder = Recorder(block.loop.block.scan)
        self.positions = Recorder(block.loop.block.scan)
        """With the valve's position in place of PV, where a tag has it."""
        self.outlook = Outlook(self.pv, self.recorder)
        self.heartbeat: Heartbeat | None = None
        self.latest: LoopState | None = None
        self._block = block
        self.changes = changes
        self._clock = asyncio.get_running_loop().time
        self._start = self._clock()
        self._tick = -1
        test = block.loop.test
        self._max_gap = (test and test.max_gap) or max(_GAP_SECONDS, _GAP_SAMPLES * period)
        self._restarts: int | None = None

    def pin_convention(self) -> None:
        """Hold the block to the conventions that it has just shown, its scan among them."""
        self._block.pin_convention()
        self.recorder = Recorder(self._block.scan)
        self.positions = Recorder(self._block.scan)
        self.outlook = Outlook(self.pv, self.recorder)

    def look_ahead_by(self, model: Model, longest_delay: float = math.inf) -> None:
        # A positive lead takes back as much of the lags, where the small time adds it to them.
        carries_on = max(model.delay, model.small_time - 2 * max(model.lead, 0.0))
        self.pv.dead_time = min(carries_on, longest_delay)
        self.outlook.learn(model, self.time)

    def restart_clock(self) -> None:
        """A run may have waited for its turn."""
        self._start, self._tick = self._clock(), -1

    @property
    def time(self) -> float:
        """Seconds since the run began."""
        return self._clock() - self._start

    @property
    def since_write(self) -> float:
        return self.time - self.recorder.written_at

    @property
    def op_refresh(self) -> float:
        pause = self.recorder.usual_op_pause()
        return pause + self.period / 2 if pause > _SLOW_OP * self.period else 0.0

    @contextmanager
    def guarded_by(self, *guards: Guard) -> Iterator[None]:
        before, self.guards = self.guards, [*self.guards, *guards]
        try:
            yield
        finally:
            self.guards = before

    async def now(self) -> LoopState:
        return (await self._read_whole())[1]

    async def next(self) -> LoopState:
        await self._wait_for_tick()
        time, state = await self._read_whole()
        self.recorder.add(time, state)
        if "position" in state.others:
            self.positions.add(time, replace(state, pv=state.others["position"]))
        self.pv.add(time, state.pv)
        for guard in self.guards:
            guard.check(time, state)
        if self.heartbeat:
            await self.heartbeat.beat(time)
        return state

    def note_write(self) -> None:
        self.recorder.note_write(self.time)
        self.positions.note_write(self.time)

    async def run_for(self, seconds: float) -> None:
        until = self.time + seconds
        while self.time < until:
            await self.next()

    async def alongside(self, work: Awaitable[Result], react: Reaction | None = None) -> Result:
        """Keep sampling, and so guarding, until `work` is done. `react` follows each sample."""
        task = asyncio.ensure_future(work)
        try:
            while True:
                await asyncio.wait([task], timeout=self._until_tick(self._next_tick()))
                if task.done():
                    return task.result()
                await self.next()
                if react:
                    await react()
        finally:
            task.cancel()

    def _next_tick(self) -> int:
        """A tick that is only a little late is still taken; one that is long past is skipped."""
        return max(self._tick + 1, math.ceil(self.time / self.period - 0.5))

    def _until_tick(self, tick: int) -> float:
        return max(0.0, tick * self.period - self.time)

    async def _wait_for_tick(self) -> None:
        self._tick = self._next_tick()
        await asyncio.sleep(self._until_tick(self._tick))

    async def _read_whole(self) -> tuple[float, LoopState]:
        failing_since = math.inf
        while True:
            try:
                state = await self._block.read()
            except OSError as error:
                self.changes.lose_sight()
                fault = Trip.LINK_LOST(seconds=self._max_gap, error=str(error))
            else:
                self._check_restart()
                self.bumps.see(state)
                self._yield_to_others(state)
                self._require_consent(state)
                if not state.faults:
                    self.latest = state
                    # The values are older by an unknown part of the wait. Dating them too late
                    # adds to the dead time, which is the safe side.
                    return self.time, state
                fault = Trip.BAD_READINGS(seconds=self._max_gap, faults=state.faults_in_words)
            failing_since = min(failing_since, self.time)
            if self.time - failing_since >= self._max_gap:
                raise Aborted(fault)
            await self._wait_for_tick()

    def _require_consent(self, state: LoopState) -> None:
        """Unlike the guards, this sees every reading: also one just before a write, or in a gap."""
        if state.not_live:
            raise Aborted(Trip.NOT_LIVE(faults=state.faults_in_words))
        if state.objections:
            raise Aborted(Unfit.BLOCK_NOT_READY(objections=" ".join(state.objections)))
        if self.guards and state.others.get("permissive") == 0:
            raise Aborted(Trip.PERMISSIVE_OFF())

    def _check_restart(self) -> None:
        before, self._restarts = self._restarts, self._block.link.restarts
        if before not in (None, self._restarts):
            raise Aborted(Trip.SERVER_RESTARTED())

    def _yield_to_others(self, state: LoopState) -> None:
        if changes := self.changes.observe(state):
            told = " and ".join(f"{setting} to {show(value)}" for setting, value in changes.items())
            raise Aborted(Trip.OPERATOR_TOOK_OVER(changes=told))
