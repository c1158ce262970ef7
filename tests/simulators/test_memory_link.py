import asyncio
from math import exp, nan

import pytest

from simulators import MemoryLink

L = "nsu=urn:plant;s=L."


@pytest.mark.looptime
async def test_the_plant_follows_virtual_time_from_first_use(make_plant):
    plant = make_plant(process={"gain": 2, "lags": ["10min"]}, start={"mode": "manual"})
    link = MemoryLink(plant)
    await asyncio.sleep(77)
    await link.write(L + "OP", 55)
    await asyncio.sleep(600.1)
    pv, unknown = await link.read([L + "PV", L + "Nope"])
    assert (pv.value, pv.status) == (pytest.approx(60 - 10 * exp(-1)), "Good")
    assert (unknown.value, unknown.status) == (None, "BadNodeIdUnknown")
    assert list(plant.writes) == [(0, "L", "OP", 55)]


@pytest.mark.looptime
async def test_an_operator_acts_in_the_present_and_is_not_logged(make_plant):
    plant = make_plant(read_only=["Mode"])
    await MemoryLink(plant).read([])
    await asyncio.sleep(30)
    plant.loops["L"].set("Mode", 0)
    await asyncio.sleep(5)
    assert plant.loops["L"].time_in_manual == pytest.approx(5)
    assert not plant.writes


@pytest.mark.looptime
async def test_time_goes_on_after_a_jump_ahead(make_plant):
    plant = make_plant()
    await MemoryLink(plant).read([])
    plant.advance_to(100)
    plant.advance_to(50)
    await asyncio.sleep(2)
    assert plant.time == pytest.approx(102)


@pytest.mark.parametrize(
    ("auto", "manual", "data_type"),
    [(4, 2, "Int16"), (False, True, "Boolean"), ("AUTO", "MAN", "String")],
)
async def test_the_mode_tag_has_the_type_of_its_values(make_plant, auto, manual, data_type):
    plant = make_plant(block={"modes": {"auto": auto, "manual": manual}})
    link = MemoryLink(plant)
    mode, pv, unknown = await link.describe([L + "Mode", L + "PV", "nsu=urn:other;s=L.PV"])
    assert (mode.data_type, mode.writable) == (data_type, True)
    assert (pv.data_type, pv.writable) == ("Float", False)
    assert unknown is None
    assert plant.loops["L"].automatic
    await link.write(L + "Mode", manual)
    assert not plant.loops["L"].automatic


@pytest.mark.parametrize(
    ("member", "written", "stored"),
    [("SP", 12.3, 12.300000190734863), ("SP", 12, 12.0), ("Mode", 0.0, 0)],
)
async def test_a_value_is_stored_in_the_type_of_its_tag(make_plant, member, written, stored):
    link = MemoryLink(make_plant())
    await link.write(L + member, written)
    [reading] = await link.read([L + member])
    assert repr(reading.value) == repr(stored)


@pytest.mark.parametrize(
    ("member", "value"),
    [
        *[("PV", 1.0), ("Gain", 1.0), ("Nope", 1.0)],
        *[("SP", value) for value in ("1", True, 1e39)],
        *[("Mode", value) for value in (0.5, nan, 40_000, False, "0")],
    ],
)
async def test_refused_writes(make_plant, member, value):
    plant = make_plant(read_only=["Gain"])
    with pytest.raises(PermissionError, match=member):
        await MemoryLink(plant).write(L + member, value)
    assert not plant.writes
