"""The gateway's Link protocol, straight onto a plant with no network between."""

import asyncio
from collections.abc import Sequence
from typing import NamedTuple

from simulators.members import Value
from simulators.plant import Plant, Tag


class Reading(NamedTuple):
    """A value and the OPC UA name of its quality."""

    value: Value | None
    status: str


class MemoryLink:
    """From its first use, the plant keeps to the event loop's clock, real or virtual."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.restarts = 0
        self._restarts_seen = plant.restarts

    async def describe(self, tags: Sequence[str]) -> Sequence[Tag | None]:
        """Type and rights of each tag, or None where the plant has no such tag."""
        await self._reach_plant()
        known = (self.plant.tags.get(tag) if self.plant.has_tags else None for tag in tags)
        return [tag and tag._replace(writable=self.plant.is_writable(tag)) for tag in known]

    async def read(self, tags: Sequence[str]) -> Sequence[Reading]:
        """One reading for each tag, as of the last scan."""
        await self._reach_plant()
        return [self._reading(self.plant.tags.get(tag)) for tag in tags]

    async def write(self, tag: str, value: Value) -> None:
        """Write a value, or raise PermissionError where the server would refuse it."""
        [known] = await self.describe([tag])
        if known is None:
            raise PermissionError(f"{tag}: BadNodeIdUnknown")
        self.plant.write(known, value)

    def _reading(self, tag: Tag | None) -> Reading:
        status = self.plant.status(tag) if tag else "BadNodeIdUnknown"
        return Reading(self.plant.read(tag) if tag and status == "Good" else None, status)

    async def _reach_plant(self) -> None:
        self.plant.clock.follow_event_loop()
        # As on a real link, other tasks run during a call, and a cancellation can land in it.
        await asyncio.sleep(0)
        if self.plant.is_down:
            raise ConnectionError("The server is restarting.")
        self.restarts += self.plant.restarts - self._restarts_seen
        self._restarts_seen = self.plant.restarts
