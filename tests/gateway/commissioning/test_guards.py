"""Each guard trips on its fault, and holds its peace on the harmless thing that looks like it."""

import asyncio
import math

import pytest

from gateway.commissioning.messages import Caution
from simulators.memory_link import Reading
from tests.support.rig import PROCESS, Rig, loop_config

LOAD = "nsu=urn:plant;s=L.Load"


def tags_with(**members):
    return loop_config()["tags"] | {
        key: f"nsu=urn:plant;s=L.{name}" for key, name in members.items()
    }


def spoil(member, reading, seconds=math.inf, after=12):
    """From some time into the step, a tag reads as `reading` makes it from its first true value."""

    async def meanwhile(rig):
        await rig.until_written("SP" if rig.config.test.kind == "setpoint_step" else "OP", after)
        honest, false = rig.link.read, reading(rig.loop.get(member))

        async def read(tags):
            readings = zip(tags, await honest(tags), strict=True)
            return [false if tag.endswith(f".{member}") else each for tag, each in readings]

        rig.link.read = read
        await asyncio.sleep(min(seconds, 1e6))
        rig.link.read = honest

    return meanwhile


def bad(_):
    return Reading(None, "UncertainLastUsableValue")


def reads(value):
    return lambda _: Reading(value, "Good")


def stuck(value):
    return Reading(value, "Good")


def assert_trips(rig, meanwhile, words):
    result = rig.tune(meanwhile)
    assert (result.outcome, rig.settings()) == ("aborted", rig.found), result.reasons
    assert words in result.reasons[0]


@pytest.mark.parametrize(
    ("keys", "fault", "words"),
    [
        ({}, spoil("PV", bad), "UncertainLastUsableValue"),
        ({}, spoil("PV", reads(math.nan)), "reads nan"),
        ({}, spoil("PV", stuck), "frozen"),
        ({"process": PROCESS | {"noise": 0}}, spoil("PV", stuck, after=20), "frozen"),
        ({"test": {"max_gap": 1}}, spoil("PV", bad, 3), "for 1 s"),
        ({"tags": tags_with(permissive="Permissive")}, spoil("Permissive", reads(False), 1), "off"),
        ({"tags": tags_with(running="Running")}, spoil("Running", stuck), "program has stopped"),
        (
            {"limits": {"pv": [20, 80], "watch": {"Steam": {"tag": LOAD, "range": [-1, 1]}}}},
            spoil("Load", reads(7.0)),
            "Steam is 7, outside its limits [-1, 1]",
        ),
        ({"limits": {"pv": [20, 80], "pv_rate": 0.05}}, None, "above the limit of 0.05/s"),
        ({"test": {"kind": "setpoint_step"}}, spoil("OP", reads(100.0)), "saturated"),
    ],
)
def test_a_fault_ends_the_test(keys, fault, words):
    assert_trips(Rig(**keys), fault, words)


@pytest.mark.parametrize(
    "blip", [spoil("PV", bad, 3), spoil("PV", reads(999.0), 0.4), spoil("PV", stuck, 2)]
)
def test_a_short_gap_or_one_spike_does_not(blip):
    limits = {"pv": [20, 80], "pv_rate": 3}
    rig = Rig(limits=limits, tags=tags_with(permissive="Permissive", running="Running"))
    result = rig.tune(blip)
    assert result.outcome == "written", result.reasons


def test_a_stopped_program_is_seen_before_anything_is_written():
    rig = Rig(tags=tags_with(running="Load"), test={"sample_period": 0.05})  # Load stays at 0
    assert_trips(rig, None, "program has stopped")
    assert not rig.plant.writes


def test_a_pv_heading_for_its_limit_ends_the_test_before_it_gets_there():
    async def upset(rig):
        await rig.until_written("OP", then=60)
        rig.loop.set("Load", 30)

    level = {"gain": 0.01, "delay": 15, "integrating": True, "noise": 0.01}
    rig = Rig(level, plant={"gains": {"gain": 1, "integral": 400}}, limits={"pv": [35, 65]})
    assert_trips(rig, upset, "heading for")
    assert rig.loop.true_pv < 65


def conveyor(lag, delay, noise, **keys):
    """A step of 5, held for good, takes PV 22 of the 30 to a limit."""
    process = {"gain": 4.4, "lags": [lag], "delay": delay, "noise": noise}
    plant = {"gains": {"gain": 0.01, "integral": 20}}
    return Rig(process, plant=plant, test={"sample_period": 1, "timeout": 2000}, **keys)


@pytest.mark.parametrize(("lag", "delay", "noise"), [(34, 50, 0), (20, 50, 0.1), (13, 70, 1)])
def test_a_pv_that_levels_off_inside_its_limits_does_not_end_the_test(lag, delay, noise):
    result = conveyor(lag, delay, noise, write="never").tune()
    assert result.outcome == "proposed", result.reasons
    assert not any(map(Caution.TEST_CUT_SHORT.matches, result.warnings))


def test_a_model_that_levels_off_does_not_excuse_a_load():
    async def upset(rig):
        await rig.until_written("OP", then=125)  # the first leg is over
        rig.loop.set("Load", 15)

    rig = conveyor(34, 50, 0.05)
    assert_trips(rig, upset, "heading for")
    assert max(rig.loop.pv_extremes) < 80
