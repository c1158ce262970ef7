import asyncio

from gateway.plc.opcua.devices import DeviceReader
from gateway.plc.opcua.values import OpcUaReading
from tests.support.virtual import run_virtual

GOOD, DEAD = OpcUaReading(1.0, "Good"), OpcUaReading(None, "BadNoCommunication")


def test_a_dead_device_seldom_stalls_the_other_tags_and_is_missed_until_it_returns():
    async def main():
        dead, stalls = {"far"}, []

        async def read(tags):
            if dead & set(tags):
                stalls.append(await asyncio.sleep(3))
            return [DEAD if tag in dead else GOOD for tag in tags]

        reader = DeviceReader(read)
        for _ in range(60):
            assert await reader.read(["near", "far"]) == [GOOD, DEAD]
            await asyncio.sleep(1)
        assert len(stalls) <= 4
        dead.clear()
        await asyncio.sleep(15)
        assert await reader.read(["near", "far"]) == [GOOD, GOOD]

    run_virtual(main())
