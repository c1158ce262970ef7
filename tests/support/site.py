"""Several slow simulated loops under the whole daemon, on a virtual calendar."""

import asyncio
from contextlib import asynccontextmanager
from datetime import datetime
from zoneinfo import ZoneInfo

from gateway.config import Config
from gateway.runtime.runtime import Runtime
from gateway.service.daemon import Service
from gateway.store import Store
from simulators import MemoryLink, Plant, PlantSpec
from tests.support.rig import BLOCK, loop_config
from tests.support.virtual import inline

ZONE = ZoneInfo("Europe/Berlin")
HOUR, DAY = 3600.0, 86400.0
POLL_PERIOD = 120.0  # for the monitor, as these loops take a quarter of an hour to respond
SLOW = {
    "process": {"gain": 2, "lags": [700], "delay": 200, "noise": 0.03},
    "block": BLOCK | {"scan": 15},
    "gains": {"gain": 0.2, "integral": 1200},
}


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZONE).timestamp()


class Site:
    """`loops` gives each loop's further config keys, and `plant` those of its simulation."""

    def __init__(self, folder, start, loops, plant=None, max_tests=4):
        self.folder, self.start, self.max_tests = folder, at(start), max_tests
        specs = {name: SLOW | (plant or {}).get(name, {}) for name in loops}
        self.plant = Plant(PlantSpec.model_validate({"loops": specs}))
        self.link = MemoryLink(self.plant)
        self.config = self.config_with(loops)
        self.service = None

    def config_with(self, loops):
        test = {"sample_period": 15, "timeout": "3h"}
        shared = {"timezone": ZONE.key, "health": {"window": "12h"}}
        server = {"url": "opc.tcp://127.0.0.1", "security": "none", "max_tests": self.max_tests}
        return Config.model_validate(
            {
                "servers": {"plant": server},
                "loops": {
                    name: loop_config(name, {"scan": 15}, test, **shared | keys)
                    for name, keys in loops.items()
                },
            }
        )

    def now(self):
        return self.start + asyncio.get_running_loop().time()

    async def until(self, text):
        await asyncio.sleep(at(text) - self.now())

    @asynccontextmanager
    async def runtime(self):
        await self.link.read([])  # the plant's clock starts with the calendar
        with Store(self.folder, self.now) as store:
            yield Runtime(self.config, store, lambda _: self.link, inline)

    @asynccontextmanager
    async def daemon(self):
        async with self.runtime() as runtime:
            self.service, stop = Service(runtime), asyncio.Event()
            running = asyncio.ensure_future(self.service.run(stop))
            try:
                yield self.service
            finally:
                stop.set()
                await running
            assert not self.service.defects

    def runs(self, loop=None):
        """Oldest first."""
        with Store(self.folder) as store:
            return store.runs.history(loop, limit=10**6)[::-1]

    def starts(self, loop):
        return [f"{datetime.fromtimestamp(run.started, ZONE):%d %H:%M}" for run in self.runs(loop)]
