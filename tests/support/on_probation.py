"""A split-range loop under `Autotuner`: tuned on its small valve, it cycles on its large one."""

import asyncio
import json
from contextlib import asynccontextmanager, suppress

import yaml

from gateway import Autotuner
from simulators import Plant, PlantSpec
from tests.support.library import SERVER, BareLink, now
from tests.support.rig import BLOCK, loop_config
from tests.support.truth import gains_of

RATIO = 5


@asynccontextmanager
async def serving(tuner):
    daemon = asyncio.ensure_future(tuner.serve())
    try:
        yield
    finally:
        daemon.cancel()
        with suppress(asyncio.CancelledError):
            await daemon
    assert not tuner.service.defects


class SplitRange:
    """`pace` stretches every time. `process` and `keys` add to the plant and the loop's config."""

    def __init__(self, folder, pace=2.5, process=None, seed=1, **keys):
        self.path = folder / "plant.yaml"
        self.delay = 2 * pace
        self.period = 4 * self.delay
        self._pace = pace
        own = {"gain": 0.5, "lags": [6 * pace], "delay": self.delay, "noise": 0.02}
        own["split_range"] = {"at": 50, "ratio": RATIO}
        spec = {
            "process": own | (process or {}),
            "block": BLOCK | {"scan": pace / 4},
            "gains": {"gain": 0.8, "integral": 8 * pace},
            "start": {"op": 30},
        }
        self.plant = Plant(PlantSpec.model_validate({"seed": seed, "loops": {"L": spec}}))
        self.loop = self.plant.loops["L"]
        self.link = BareLink(self.plant)
        self.old_gains = self.gains
        self.clock_ahead = 0.0
        """Seconds: days pass without the plant being simulated through them."""
        self.configure(**keys)

    def configure(self, kind="output_step", **keys):
        pace = self._pace
        test = {"kind": kind, "sample_period": pace / 2, "timeout": 400 * pace}
        keys = {"max_change": 1000, "limits": {"pv": [20, 80], "op": [0, 100]}} | keys
        loop = loop_config("L", {"scan": pace / 4}, test, **keys)
        config = {"servers": {"plant": SERVER}, "loops": {"L": loop}}
        self.path.write_text(yaml.safe_dump(json.loads(json.dumps(config))))

    @property
    def gains(self):
        return gains_of(self.loop)

    def tuner(self):
        return Autotuner(self.path, connect=lambda _: self.link, now=self._now, in_process=True)

    def _now(self):
        return now() + self.clock_ahead

    async def write(self, tuner):
        """The record of the run that wrote, with a person's approval where that is needed."""
        (record,) = await tuner.tune(["L"])
        if record["outcome"] == "proposed":
            record = await tuner.approve("L")
        assert record["outcome"] == "written", record["reasons"]
        return record

    def to_steep_duty(self):
        """A load that takes OP from 30 to 60."""
        self.loop.set("Load", -20 - 10 * RATIO)

    async def until_old_gains(self, cycles=40):
        async with asyncio.timeout(cycles * self.period):
            while self.gains != self.old_gains or not self.loop.automatic:  # noqa: ASYNC110
                await asyncio.sleep(self.period / 8)

    async def probation(self, tuner):
        return (await tuner.status())[0]["probation"]
