"""The Tennessee Eastman benchmark's plant, against what Downs and Vogel say of it."""

import asyncio

import pytest

from tests.benchmarks.eastman import HOUR, config_for
from tests.benchmarks.eastman_plant import MANUAL, Eastman, EastmanLink, start_gains, tag
from tests.benchmarks.units import commission
from tests.support.virtual import run_virtual


def test_rickers_loops_hold_the_base_case():
    plant = Eastman(start_gains("ricker"))
    plant.advance_to(4 * HOUR)
    assert plant.extremes["reactor_pressure"] == pytest.approx((2705, 2705), abs=20)
    assert plant.extremes["reactor_temperature"] == pytest.approx((120.4, 120.4), abs=0.1)


def test_the_reactor_trips_with_its_cooling_in_manual():
    async def overcool(link):
        await link.write(tag("reactor_temperature", "Mode"), MANUAL)
        await link.write(tag("reactor_temperature", "OP"), 45.0)
        await asyncio.sleep(4 * HOUR)
        return await link.read([tag("reactor_pressure", "PV")])

    plant = Eastman(start_gains("ricker"))
    [reading] = run_virtual(overcool(EastmanLink(plant)))
    assert "pressure" in plant.trip.lower()
    assert reading.value is None


def test_the_gateway_tests_a_flow_and_hands_it_back():
    plant = Eastman(start_gains("ricker"))
    [record] = commission(config_for(write="never"), EastmanLink(plant), [["feed_a"]])
    assert record["outcome"] != "crashed"
    assert [write.value for write in plant.writes if write.member == "Mode"] == [0, 2]
