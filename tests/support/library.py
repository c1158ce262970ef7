"""A config file and a simulated plant behind the barest Link, for `Autotuner` in virtual time."""

import asyncio
import json
from types import SimpleNamespace

import yaml

from gateway import Autotuner
from simulators import MemoryLink, Plant, PlantSpec
from tests.gateway.runtime.site import SPEC
from tests.support.rig import loop_config
from tests.support.truth import gains_of

START = 1.8e9  # 08:00 UTC
SERVER = {"url": "opc.tcp://127.0.0.1:1", "security": "none"}


class BareLink:
    """Only what `gateway.Link` asks for, with answers that have only their attributes."""

    __slots__ = ("_link",)
    restarts = 0

    def __init__(self, plant):
        self._link = MemoryLink(plant)

    async def describe(self, tags):
        infos = await self._link.describe(tags)
        return [i and SimpleNamespace(data_type=i.data_type, writable=i.writable) for i in infos]

    async def read(self, tags):
        return [
            SimpleNamespace(value=r.value, status=r.status) for r in await self._link.read(tags)
        ]

    async def write(self, tag, value):
        await self._link.write(tag, value)


class Works:
    """The plant has the loops L and M. `keys` are further keys of both loops' config."""

    def __init__(self, folder, **keys):
        self.path = folder / "plant.yaml"
        self.plant = Plant(PlantSpec.model_validate({"loops": {"L": SPEC, "M": SPEC}}))
        self.link = BareLink(self.plant)
        self.connections = 0
        self.keys = {"timezone": "UTC"} | keys
        self.configure()

    def configure(self, server=None, **changes):
        """Write the file: each loop with the keys given under its name, or with None not at all."""
        loops = {
            name: loop_config(name, **self.keys | changes.get(name, {}))
            for name in "LM"
            if changes.get(name, {}) is not None
        }
        for name, keys in changes.items():
            if keys and keys.get("test", {}) is None:
                del loops[name]["test"]
        config = {"servers": {"plant": SERVER | (server or {})}, "loops": loops}
        self.path.write_text(yaml.safe_dump(json.loads(json.dumps(config))))

    def tuner(self, **options):
        return Autotuner(str(self.path), connect=self._connect, now=now, in_process=True, **options)

    def settings(self, name="L"):
        loop = self.plant.loops[name]
        return loop.get("Mode"), loop.get("SP"), gains_of(loop)

    async def until_written(self, member, name="L"):
        """Until the next write of this member."""

        def count():
            return sum((w.loop, w.member) == (name, member) for w in self.plant.writes)

        before = count()
        async with asyncio.timeout(3600):
            while count() == before:  # noqa: ASYNC110 - the plant has no events
                await asyncio.sleep(0.25)

    def _connect(self, _server):
        self.connections += 1
        return self.link


def now():
    return START + asyncio.get_running_loop().time()
