"""Tells a watchdog in the PLC that somebody is still looking after the loop."""

import logging
import math

from gateway.commissioning.errors import Aborted
from gateway.commissioning.messages import WriteFault
from gateway.plc.block import Block

_PERIOD = 0.9  # seconds: just under one, so that readings a second apart each give a beat
_DISARM_TRIES = 3  # the watchdog only returns the loop to automatic, so this need not insist
_WRAP = 100  # fits the smallest integer tag

logger = logging.getLogger(__name__)


class Heartbeat:
    """Has no timer of its own: it beats only when a reading has just passed every guard."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self._count = 0
        self._may_be_armed = True  # by the run that a recovery carries on
        self._last = -math.inf

    async def beat(self, time: float) -> None:
        if time - self._last < _PERIOD:
            return
        self._count = self._count % _WRAP + 1
        self._last = time
        self._may_be_armed = True
        try:
            await self._block.write("heartbeat", self._count)
        except PermissionError as error:
            raise Aborted(WriteFault.HEARTBEAT_REFUSED(error=str(error))) from error
        except OSError as error:  # the next reading will tell whether the link is gone
            logger.debug("A heartbeat went unanswered. %s", error)

    async def stand_down(self) -> None:
        """0 disarms the watchdog, so that it never takes a loop from an operator."""
        for _ in range(_DISARM_TRIES):
            if not self._may_be_armed:
                return
            try:
                await self._block.write("heartbeat", 0)
                self._may_be_armed = False
            except OSError as error:
                logger.warning("The watchdog could not be disarmed. %s", error)
