"""A runtime and its store on a simulated plant, in virtual time."""

import asyncio

from gateway.config import Config
from gateway.runtime.runtime import Runtime
from gateway.store import Store
from simulators import MemoryLink, Plant, PlantSpec
from tests.support.rig import BLOCK, loop_config
from tests.support.truth import gains_of
from tests.support.virtual import inline, run_virtual

SPEC = {
    "process": {"gain": 2, "lags": [6], "delay": 2, "noise": 0.02},
    "block": BLOCK,
    "gains": {"gain": 0.1, "integral": 9.3},
}


class BreakableLink(MemoryLink):
    is_down = False

    async def describe(self, tags):
        if self.is_down:
            raise ConnectionError("The PLC does not answer.")
        return await super().describe(tags)


def config_of(**loops):
    server = {"url": "opc.tcp://127.0.0.1:1", "security": "none"}
    return Config.model_validate({"servers": {"plant": server}, "loops": loops})


class Site:
    """The plant has the loops L and M. `keys` are those of L's config."""

    def __init__(self, folder, **keys):
        self.folder = folder
        self.plant = Plant(PlantSpec.model_validate({"loops": {"L": SPEC, "M": SPEC}}))
        self.loop = self.plant.loops["L"]
        self.link = BreakableLink(self.plant)
        self.wall_time = 1.8e9
        self._stores = []
        self.runtime = self.another_runtime(L=loop_config(**keys))
        self.store = self.runtime.store

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for store in self._stores:
            store.database.close()

    def another_runtime(self, **loops):
        """What a second process would have: its own config, connection and locks."""
        self._stores.append(Store(self.folder, lambda: self.wall_time))
        return Runtime(config_of(**loops), self._stores[-1], lambda _: self.link, inline)

    @property
    def gains(self):
        return gains_of(self.loop)

    def settings(self):
        return self.loop.get("Mode"), self.loop.get("SP"), self.gains

    def tune(self, meanwhile=None):
        """One run on L. `meanwhile` is awaited once the test has moved OP."""

        async def main():
            run = asyncio.ensure_future(self.runtime.execute(self.runtime.new_run("L", "ann")))
            if meanwhile:
                while not any(write.member == "OP" for write in self.plant.writes):  # noqa: ASYNC110
                    await asyncio.sleep(0.5)
                await meanwhile()
            return await run

        return run_virtual(main())

    def decide(self, decision, target="L", who="bob"):
        async def main():
            return await self.runtime.execute(decision(self.runtime, target, who))

        return run_virtual(main())
