"""Each profile's writes on a real server, which takes only a tag's own type."""

import asyncio
from functools import partial

import numpy as np
import pytest

from gateway.commissioning.procedure import Change, roll_back
from gateway.commissioning.result import RunResult
from gateway.commissioning.run import Run
from gateway.config import load_config
from gateway.config.profiles import load_profiles
from gateway.plc.block import Block
from gateway.plc.opcua.link import OpcUaLink
from simulators import Plant, PlantSpec
from simulators.server import serve
from simulators.vendors import VENDOR_BLOCKS
from tests.support.processes import write_config
from tests.support.rig import ListJournal
from tests.support.virtual import inline
from tuning_core import Gains, Trend, identify

PROFILES = load_profiles()
WANTED = Gains(0.5, 0.125)
SCAN = 0.05


def simulated_loop(name):
    return {
        "vendor": name if name in VENDOR_BLOCKS else None,
        "process": {"gain": 2, "lags": [4], "delay": 1},
        "block": {"scan": SCAN},
        "pv_range": [0, 200],
    }


def loop_config(name):
    kind = "setpoint_step" if name == "oscat-ctrl-pid" else "output_step"
    return {
        "server": "plant",
        "profile": name,
        "base": f"nsu=urn:plant;s={name}",
        "block": {"scan": SCAN} if "block.scan" in PROFILES[name].needs else {},
        "pv_range": [0, 200],
        "op_range": [0, 100],
        "limits": {"pv": [20, 80]},
        # A loaded machine may stall for seconds, which is no lost link.
        "test": {"kind": kind, "step": 5, "sample_period": 0.1, "max_gap": 20},
    }


def model_of_the_process():
    time = np.arange(0, 30, 0.25)
    pv = 2 * (1 - np.exp(-np.maximum(time - 6, 0) / 4))
    return identify(Trend(time, 1.0 * (time >= 5), pv))


async def write_wanted_gains(link, loop, found):
    """By a rollback, which writes gains as any run does, but needs no test first."""
    block = Block(link, loop)
    held = (await block.read()).gains
    change = Change(block.convention.to_block(WANTED), held, found, "rollback")
    result = RunResult(loop.profile, "1")
    return await Run(
        loop, link, inline, ListJournal(), result, partial(roll_back, change)
    ).execute()


async def test_every_block_runs_the_gains_that_were_written(tmp_path):
    found = model_of_the_process()
    plant = Plant(PlantSpec(loops={name: simulated_loop(name) for name in PROFILES}))
    async with serve(plant) as url:
        config = load_config(write_config(tmp_path, url, {n: loop_config(n) for n in PROFILES}))
        async with OpcUaLink(config.servers["plant"]) as link:
            runs = (write_wanted_gains(link, loop, found) for loop in config.loops.values())
            results = await asyncio.gather(*runs)
    for name, result in zip(config.loops, results, strict=True):
        loop = plant.loops[name]
        assert result.outcome == "written", (name, result.reasons)
        assert (loop.mode, loop.sp) == ("auto", 50), name
        assert loop.law[:3] == pytest.approx(WANTED.terms), name
