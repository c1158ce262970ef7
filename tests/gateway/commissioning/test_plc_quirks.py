"""PLCs that publish their tags out of step, round, ramp or dawdle."""

import asyncio
from collections import deque

import numpy as np
import pytest

from tests.support.rig import PROCESS, Rig
from tests.support.truth import gains_of, true_ms
from tuning_core.identification.planning import review

SETPOINT = {"kind": "setpoint_step"}
QUICK = {"gain": 1.5, "lags": [2.5], "delay": 0.6, "noise": 0.05}


def quick_rig(scan=0.1, process=QUICK, gain=0.4, **keys):
    return Rig(process, {"scan": scan}, {"gains": {"gain": gain, "integral": 4}}, **keys)


def publish_late(rig, member, seconds):
    read, past = rig.link.read, deque()

    async def late_read(tags):
        readings = list(await read(tags))
        place = tags.index(f"nsu=urn:plant;s=L.{member}")
        past.append((rig.plant.time, readings[place]))
        while len(past) > 1 and past[1][0] <= rig.plant.time - seconds + 1e-6:
            past.popleft()
        readings[place] = past[0][1]
        return readings

    rig.link.read = late_read


@pytest.mark.parametrize("member", ["OP", "Mode"])
def test_a_tag_that_lags_the_others_is_no_operator(member):
    rig = quick_rig(process=QUICK | {"noise": 0.3}, gain=1, test={"sample_period": 0.25})
    publish_late(rig, member, 0.75)
    result = rig.tune()
    assert result.outcome in ("written", "proposed"), result.reasons
    assert rig.loop.automatic
    assert true_ms(rig.loop, result.after) <= 2


def test_an_op_that_is_a_scan_older_than_pv_hides_no_dead_time():
    rig = quick_rig(scan=0.5, test=SETPOINT, write="approve")
    publish_late(rig, "OP", 0.5)
    assert true_ms(rig.loop, rig.tune().after) <= 2


def test_an_op_that_the_block_ramps_is_waited_for():
    rig, ramps = Rig(PROCESS | {"noise": 0.2}), []
    write = rig.link.write

    async def ramp(tag, target):
        while not rig.loop.automatic and abs(gap := target - rig.loop.get("OP")) > 1e-4:
            await write(tag, rig.loop.get("OP") + float(np.clip(gap, -0.25, 0.25)))
            await asyncio.sleep(0.25)

    async def ramping_write(tag, value):
        if not tag.endswith(".OP"):
            return await write(tag, value)
        for earlier in ramps:
            earlier.cancel()
        return ramps.append(asyncio.ensure_future(ramp(tag, value)))

    rig.link.write = ramping_write
    result = rig.tune()
    assert result.outcome == "written", result.reasons


@pytest.mark.parametrize(("decimals", "outcome"), [(2, "written"), (0, "rolled_back")])
def test_a_plc_that_rounds_gains_ends_with_a_whole_set(decimals, outcome):
    process = QUICK | {"lags": [2, 1]}
    rig = quick_rig(process=process, gain=1, tuning={"controller": "pid"})
    write = rig.link.write

    async def rounding_write(tag, value):
        await write(tag, round(value, decimals) if tag.endswith(("Gain", "Ti", "Td")) else value)

    rig.link.write = rounding_write
    result = rig.tune()
    assert result.outcome == outcome, result.reasons
    assert gains_of(rig.loop) == (result.after if outcome == "written" else result.before)


def test_a_setpoint_that_lands_late_does_not_fail_the_trial():
    rig = quick_rig(test=SETPOINT | {"sample_period": 0.25})
    write, landings = rig.link.write, []

    async def land(tag, value):
        await asyncio.sleep(0.6)
        await write(tag, value)

    async def late_write(tag, value):
        landings.append(asyncio.ensure_future(land(tag, value)))

    rig.link.write = late_write
    result = rig.tune()
    assert result.outcome == "written", result.reasons


def test_a_leg_does_not_run_on_to_the_limit_while_the_workers_are_busy():
    async def busy(function, *args):
        await asyncio.sleep(40 if function is review else 0)
        return function(*args)

    rig = Rig(PROCESS | {"noise": 0.1}, limits={"pv": [20, 56]})
    rig.compute = busy
    result = rig.tune()
    assert result.outcome == "written", result.reasons
    assert rig.loop.pv_extremes[1] < 56
