"""Polls the loops of one server and holds what it last saw."""

import asyncio
import logging
import math
from collections.abc import Callable, Mapping, Sequence

from gateway.config import LoopConfig
from gateway.plc.background import give_way, in_background
from gateway.plc.block import Block, LoopState
from gateway.plc.link import Link, Reading

POLL_PERIOD = 1.0
SETTINGS_PERIOD = 5.0  # gains and conventions seldom change, and are nearly half of the tags

_LOOPS_AT_A_TIME = 25  # their signals fill one request, behind which a test waits but briefly
_SETTINGS_TURNS = 5  # the batches take turns, so that every poll is about as long
_SIGNALS = ("pv", "sp", "op", "mode", "in_manual", "in_cascade")

logger = logging.getLogger(__name__)


class _Batch:
    """Some loops that are read together."""

    def __init__(self, link: Link, blocks: Sequence[tuple[str, Block]], place: int) -> None:
        self._link = link
        self._blocks = blocks
        self._tags = [tag for _, block in blocks for tag in block.tags]
        roles = [role for _, block in blocks for role in block.roles]
        self._signal_places = [place for place, role in enumerate(roles) if role in _SIGNALS]
        self._signal_tags = [self._tags[place] for place in self._signal_places]
        self._readings: list[Reading] = []
        self._settings_due = -math.inf
        self._head_start = SETTINGS_PERIOD * (place % _SETTINGS_TURNS) / _SETTINGS_TURNS

    async def read(self, afresh: bool) -> dict[str, LoopState]:
        """`afresh` reads the settings even if they are not due."""
        now = asyncio.get_running_loop().time()
        if afresh or now >= self._settings_due:
            self._readings = list(await self._link.read(self._tags))
            self._settings_due = now + SETTINGS_PERIOD - (self._head_start if afresh else 0.0)
        else:
            fresh = await self._link.read(self._signal_tags)
            for place, reading in zip(self._signal_places, fresh, strict=True):
                self._readings[place] = reading
        states, start = {}, 0
        for name, block in self._blocks:
            states[name] = block.interpret(self._readings[start : start + len(block.tags)])
            start += len(block.tags)
        return states


class Monitor:
    """`states` holds only the loops that the last poll read in full, and found live."""

    def __init__(
        self,
        server: str,
        link: Link,
        loops: Mapping[str, LoopConfig],
        on_readings: Callable[["Monitor", Mapping[str, LoopState]], None] | None = None,
    ) -> None:
        self.server = server
        self.blocks = {name: Block(link, loop) for name, loop in loops.items()}
        self.states: dict[str, LoopState] = {}
        self.link_up = False
        self.link_error: str | None = None
        self.failed = False
        self.polled_at: float | None = None
        """The event loop's time at the start of the last poll that the server answered."""
        self._on_readings = on_readings
        blocks = list(self.blocks.items())
        self._batches = [
            _Batch(link, blocks[start : start + _LOOPS_AT_A_TIME], place)
            for place, start in enumerate(range(0, len(blocks), _LOOPS_AT_A_TIME))
        ]
        self._faulty: set[str] = set()

    async def run(self) -> None:
        """Poll until cancelled. A defect ends this monitor alone, and shows in `failed`."""
        clock = asyncio.get_running_loop().time
        try:
            while True:
                due = clock() + POLL_PERIOD
                await self.poll()
                await asyncio.sleep(max(0.0, due - clock()))
        except Exception:
            logger.exception("The monitor of server %s has stopped", self.server)
            self.failed, self.link_up, self.states = True, False, {}

    async def poll(self) -> None:
        """Spread over the period, so that neither the server nor the event loop sees a burst."""
        clock = asyncio.get_running_loop().time
        began = clock()
        # After a loss nothing is shown until a whole poll has come through.
        states = self.states if self.link_up else {}
        for place, batch in enumerate(self._batches):
            if (early := began + POLL_PERIOD * place / len(self._batches) - clock()) > 0:
                await asyncio.sleep(early)
            await give_way()
            try:
                with in_background():
                    fresh = await batch.read(afresh=not self.link_up)
            except OSError as error:
                if self.link_error is None:
                    logger.warning("The link to %s is down. %s", self.server, error)
                self.link_up, self.link_error, self.states = False, str(error), {}
                return
            self._take(fresh, states)
        if not self.link_up:
            logger.info("The link to %s is up", self.server)
        self.link_up, self.link_error, self.states = True, None, states
        self.polled_at = began

    def _take(self, fresh: Mapping[str, LoopState], states: dict[str, LoopState]) -> None:
        live = {name: state for name, state in fresh.items() if state.is_live}
        states.update(live)
        for name in fresh.keys() - live.keys():
            states.pop(name, None)
        self._log_fault_changes(fresh)
        if self._on_readings:
            self._on_readings(self, live)

    def _log_fault_changes(self, states: Mapping[str, LoopState]) -> None:
        for name, state in states.items():
            if not state.is_live and name not in self._faulty:
                self._faulty.add(name)
                logger.warning(
                    "%s cannot be read. %s", name, state.faults_in_words, extra={"loop": name}
                )
            elif state.is_live and name in self._faulty:
                self._faulty.remove(name)
                logger.info("%s can be read again", name, extra={"loop": name})
