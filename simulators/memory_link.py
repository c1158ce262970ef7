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

    async def describe(self, tags: Sequence[str]) -> Sequence[Tag | None]:
        """Type and rights of each tag, or None where the plant has no such tag."""
        await self._reach_plant()
        return [self.plant.tags.get(tag) for tag in tags]

    async def read(self, tags: Sequence[str]) -> Sequence[Reading]:
        """One reading for each tag, as of the last scan."""
        return [
            Reading(self.plant.read(tag), "Good") if tag else Reading(None, "BadNodeIdUnknown")
            for tag in await self.describe(tags)
        ]

    async def write(self, tag: str, value: Value) -> None:
        """Write a value, or raise PermissionError where the server would refuse it."""
        [known] = await self.describe([tag])
        if known is None:
            raise PermissionError(f"{tag}: BadNodeIdUnknown")
        self.plant.write(known, value)

    async def _reach_plant(self) -> None:
        self.plant.clock.follow_event_loop()
        # As on a real link, other tasks run during a call, and a cancellation can land in it.
        await asyncio.sleep(0)
