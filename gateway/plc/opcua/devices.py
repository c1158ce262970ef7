"""Reading through a server, such as Kepware, that fetches its values from devices behind it."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence

from gateway.plc.opcua.values import OpcUaReading

_UNREACHABLE = {
    "Bad",
    "BadCommunicationError",
    "BadDeviceFailure",
    "BadNoCommunication",
    "BadNotConnected",
    "BadTimeout",
}
_NOT_YET = {
    "Bad",
    "BadNoCommunication",
    "BadOutOfService",
    "BadWaitingForInitialData",
    "UncertainInitialValue",
}
# A server may start to poll a tag only when it is first asked for; this allows it a second.
_WARM_UP_READS = 5
_WARM_UP_PAUSE = 0.2
_STALLED_READ = 1.0  # seconds; a slower read is taken to have waited for a dead device
_REST_PERIOD = 15.0  # seconds without asking for a dead device's tags, as each try stalls the rest


class DeviceReader:
    """Gives new tags a moment to wake, and keeps a dead device from stalling the others' reads."""

    def __init__(self, read: Callable[[Sequence[str]], Awaitable[list[OpcUaReading]]]) -> None:
        self._read = read
        self._seen: set[str] = set()
        self._resting: dict[str, tuple[float, OpcUaReading]] = {}

    async def read(self, tags: Sequence[str]) -> list[OpcUaReading]:
        new = set(tags) - self._seen
        readings = await self._read_unless_resting(tags)
        for _ in range(_WARM_UP_READS):
            if not any(readings[tag].status in _NOT_YET for tag in new - self._resting.keys()):
                break
            await asyncio.sleep(_WARM_UP_PAUSE)
            readings = await self._read_unless_resting(tags)  # all, to be of one moment
        self._seen |= new
        return [readings[tag] for tag in tags]

    async def _read_unless_resting(self, tags: Sequence[str]) -> dict[str, OpcUaReading]:
        clock = asyncio.get_running_loop().time
        began = clock()
        self._resting = {tag: rest for tag, rest in self._resting.items() if began < rest[0]}
        resting = {tag: self._resting[tag][1] for tag in tags if tag in self._resting}
        asked = [tag for tag in tags if tag not in resting]
        fresh = dict(zip(asked, await self._read(asked), strict=True))
        if clock() - began > _STALLED_READ:
            for tag, reading in fresh.items():
                if reading.status in _UNREACHABLE:
                    self._resting[tag] = (clock() + _REST_PERIOD, reading)
        return fresh | resting
