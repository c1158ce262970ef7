"""Polls the loops of one server and holds what it last saw."""

import asyncio
import logging
from collections.abc import Mapping
from itertools import islice

from gateway.config import LoopConfig
from gateway.plc.block import Block, LoopState
from gateway.plc.link import Link

POLL_PERIOD = 1.0

logger = logging.getLogger(__name__)


class Monitor:
    """`states` holds only the loops that the last poll read in full."""

    def __init__(self, server: str, link: Link, loops: Mapping[str, LoopConfig]) -> None:
        self.server = server
        self.blocks = {name: Block(link, loop) for name, loop in loops.items()}
        self.states: dict[str, LoopState] = {}
        self.link_up = False
        self.link_error: str | None = None
        self.failed = False
        self._link = link
        self._tags = [tag for block in self.blocks.values() for tag in block.tags]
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
        try:
            readings = iter(await self._link.read(self._tags))
        except OSError as error:
            if self.link_error is None:
                logger.warning("The link to %s is down. %s", self.server, error)
            self.link_up, self.link_error, self.states = False, str(error), {}
            return
        if not self.link_up:
            logger.info("The link to %s is up", self.server)
        self.link_up, self.link_error = True, None
        states = {
            name: block.interpret(list(islice(readings, len(block.tags))))
            for name, block in self.blocks.items()
        }
        self.states = {name: state for name, state in states.items() if not state.faults}
        self._log_fault_changes(states)

    def _log_fault_changes(self, states: Mapping[str, LoopState]) -> None:
        for name, state in states.items():
            if state.faults and name not in self._faulty:
                self._faulty.add(name)
                faults = "; ".join(f"{role} {fault}" for role, fault in state.faults.items())
                logger.warning("Loop %s cannot be read: %s", name, faults)
            elif not state.faults and name in self._faulty:
                self._faulty.remove(name)
                logger.info("Loop %s can be read again", name)
