"""Somebody else's process and controller: tclab's heater model under simple-pid."""

import asyncio
import random
from types import SimpleNamespace

import pytest
from simple_pid import PID
from tclab import TCLabModel

from gateway.config import LoopConfig
from tests.support.rig import bare_run, loop_config
from tests.support.virtual import run_virtual


class HeaterLink:
    """The simulator, never the hardware class, scanned once a second."""

    restarts = 0

    def __init__(self):
        random.seed(1)
        self.lab = TCLabModel(synced=False)
        self.pid = PID(sample_time=None, output_limits=(0, 100))
        self.tags = {
            "PV": 21.0,
            "SP": 45.0,
            "OP": 0.0,
            "Mode": 1,
            "Gain": 1.0,
            "Ti": 0.005,
            "Td": 0,
        }
        self.scans = 0
        self.run(4000)
        self.origin = self.scans

    def run(self, scans, load=0.0):
        """The summed error."""
        tags, total = self.tags, 0.0
        for _ in range(scans):
            self.scans += 1
            self.lab.update(self.scans)
            tags["PV"] = self.lab.T1
            self.pid.tunings, self.pid.setpoint = (tags["Gain"], tags["Ti"], tags["Td"]), tags["SP"]
            start = tags["OP"] - tags["Gain"] * (tags["SP"] - tags["PV"])
            self.pid.set_auto_mode(bool(tags["Mode"]), last_output=start)
            if tags["Mode"]:
                tags["OP"] = self.pid(tags["PV"], dt=1.0)
            self.lab.Q1(tags["OP"] + load)
            total += abs(tags["SP"] - tags["PV"])
        return total

    def catch_up(self):
        self.run(self.origin + int(asyncio.get_running_loop().time() + 1e-6) - self.scans)

    async def describe(self, tags):
        return [SimpleNamespace(data_type="Double", writable=True) for _ in tags]

    async def read(self, tags):
        self.catch_up()
        return [SimpleNamespace(value=self.tags[tag.split(".")[1]], status="Good") for tag in tags]

    async def write(self, tag, value):
        self.catch_up()
        self.tags[tag.split(".")[1]] = value


@pytest.mark.parametrize(("kind", "step"), [("output_step", 20), ("setpoint_step", 8)])
def test_it_holds_its_setpoint_better_after_either_test(kind, step):
    block = {"form": "parallel", "integral": "rate", "scan": 1}
    test = {"kind": kind, "step": step, "sample_period": 1, "timeout": "3h"}
    config, link = LoopConfig.model_validate(loop_config(block=block, test=test)), HeaterLink()

    async def tune():
        return await bare_run(config, link).execute()

    result = run_virtual(tune())
    assert result.outcome == "written", result.reasons
    link.run(2000)
    after = link.run(1500, load=-15)
    assert after < HeaterLink().run(1500, load=-15) / 2
