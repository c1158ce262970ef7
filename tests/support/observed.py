"""Simulated blocks of every convention, watched by someone who is told nothing of it."""

import asyncio
import random
from itertools import cycle, product

from gateway.commissioning.observation import observe
from gateway.workers import compute_in_process
from simulators import MemoryLink
from tests.support.rig import BLOCK, Rig
from tests.support.virtual import run_virtual

OPTIONS = {
    "form": ["ideal", "series", "parallel"],
    "proportional": ["gain", "band"],
    "basis": ["engineering", "percent_of_span"],
    "integral": ["time", "rate"],
    "time_unit": ["ms", "s", "min"],
    "action": ["reverse", "direct"],
}
CONVENTIONS = [dict(zip(OPTIONS, each, strict=True)) for each in product(*OPTIONS.values())]
UNKNOWN = (*OPTIONS, "derivative_time_unit")
WANDER = {"size": 2, "time": 60}
SCENES = {  # the process, the block, and whether an operator moves SP
    "quiet": ({}, {}, False),
    "noise": ({"noise": 0.1}, {}, False),
    "noise, quick scan": ({"noise": 0.1}, {"scan": 0.1}, False),
    "load": ({"noise": 0.1, "wander": WANDER}, {"scan": 0.1}, False),
    "SP move": ({}, {}, True),
    "SP move, noise": ({"noise": 0.1}, {"scan": 0.1}, True),
    "SP move, filter": ({"noise": 0.1}, {"pv_filter": 3}, True),
    "SP move, deadband": ({"noise": 0.1}, {"deadband": 0.5}, True),
    "SP move, late OP": ({"noise": 0.1}, {"scan": 1, "late_op": True}, True),
    "SP move, rate limit": ({"noise": 0.1}, {"rate_limit": 0.5}, True),
    "load, coarse PV": ({"noise": 0.02, "wander": WANDER, "quantum": 0.2}, {}, False),
}
PV_SPAN = 250
DRAFTED = {"scan": 0.1}  # what `discover` assumes


class JitteryLink(MemoryLink):
    """A request and its answer are each on their way for a random time, of this mean."""

    def __init__(self, plant, mean, seed=1):
        super().__init__(plant)
        chance = random.Random(seed)
        self._travel = lambda: asyncio.sleep(chance.expovariate(1 / mean))

    async def read(self, tags):
        await self._travel()
        readings = await super().read(tags)
        await self._travel()
        return readings


async def keep_moving_sp(loop, every):
    chance = random.Random(1)
    for sp in cycle([56, 50]):
        await asyncio.sleep(every * chance.uniform(1, 1.03))
        loop.set("SP", sp)


def numbers_for(block, kc, ti, td):
    """What the block's tags hold for these settings, worked out apart from the gateway."""
    unit = {"ms": 0.001, "s": 1, "min": 60}[block["time_unit"]]
    gain = kc * PV_SPAN / 100 if block["basis"] == "percent_of_span" else kc
    factor = gain if block["form"] == "parallel" else 1
    rate = factor * unit / ti
    return {
        "gain": 100 / gain if block["proportional"] == "band" else gain,
        "integral": rate if block["integral"] == "rate" else 1 / rate,
        "derivative": factor * td / unit,
    }


def observed_rig(block, scene, derivative=0, seed=1, declared=None, process=None):
    disturbances, extras, _ = SCENES[scene]
    sign = -1 if block["action"] == "direct" else 1
    process = {"gain": 2 * sign, "lags": [20], "delay": 5} | disturbances | (process or {})
    plant = {"gains": numbers_for(block, 0.6, 18, derivative)}
    plant["block"] = BLOCK | block | extras
    return Rig(process, DRAFTED | (declared or {}), plant, seed=seed, pv_range=[0, PV_SPAN])


def watch(rig, moves_sp=True, unknown=UNKNOWN, seconds=300, sp=55):
    async def main():
        if moves_sp:
            asyncio.get_running_loop().call_later(30, operator)
        loop = rig.config.model_copy(update={"test": None})
        return await observe(rig.link, loop, seconds, compute_in_process, unknown)

    def operator():
        rig.plant.advance_to(30)
        rig.loop.set("SP", sp)

    return run_virtual(main())


def observed_block(block, scene, derivative=0, seed=1):
    return watch(observed_rig(block, scene, derivative, seed), SCENES[scene][2])


def grade(observation, block, derivative):
    """`right` names every key that can be known. Without a derivative, series is ideal."""
    if observation.verdict == "cannot tell" and not observation.agreeing:
        return "too little"
    truth = block | ({"derivative_time_unit": block["time_unit"]} if derivative else {})
    agreeing = observation.agreeing
    if not agreeing or any(truth[key] not in values for key, values in agreeing.items()):
        return "wrong"
    alike = set() if derivative else {"ideal", "series"}
    if all(len(values) == 1 or set(values) == alike for values in agreeing.values()):
        return "right"
    return "right, some keys open"
