import asyncio
import math

import pytest

from simulators import MemoryLink

L = "nsu=urn:plant;s=L."
LAG = {"gain": 2, "lags": [1]}
MANUAL = {"mode": "manual"}


def write(plant, member, value):
    plant.write(plant.tags[L + member], value)


def test_in_stop_tags_take_writes_while_only_the_process_moves(make_plant):
    plant = make_plant(process=LAG, start=MANUAL)
    loop = plant.loops["L"]
    loop.set("Load", 5)
    plant.stop()
    count = loop.get("Running")
    write(plant, "OP", 10)
    plant.advance_to(30)
    assert [loop.get(member) for member in ("OP", "PV", "Running")] == [10, 50, count]
    assert (loop.output, loop.true_pv) == (50, pytest.approx(60))
    plant.run()
    plant.advance_to(31)
    assert (loop.output, loop.get("Running")) == (10, count + 10)


def test_the_watchdog_acts_once_and_only_while_armed(make_plant):
    plant = make_plant(watchdog="10s", start=MANUAL)
    loop = plant.loops["L"]
    for beat in (1, 2, 3):
        plant.advance_to(100 + 9 * beat)
        assert not loop.automatic
        write(plant, "Heartbeat", beat)
    plant.advance_to(137.2)
    assert (loop.automatic, loop.get("Heartbeat"), loop.watchdog_trips) == (True, 0, 1)
    loop.set("Mode", 0)
    plant.advance_to(500)
    assert not loop.automatic


def test_sp_tracks_pv_in_manual_only(make_plant):
    plant = make_plant(process=LAG, block={"sp_tracking": True}, start=MANUAL)
    loop = plant.loops["L"]
    loop.set("OP", 55)
    plant.advance_to(30)
    assert loop.get("SP") == loop.get("PV") == pytest.approx(60)
    loop.set("Mode", 1)
    loop.set("SP", 40)
    plant.advance_to(31)
    assert loop.get("SP") == 40


def test_the_output_jumps_to_the_manual_value(make_plant):
    plant = make_plant(block={"manual_tag": True})
    write(plant, "Man", 20)
    plant.advance_to(1)
    assert plant.loops["L"].get("OP") == 50
    write(plant, "Mode", 0)
    plant.advance_to(2)
    assert plant.loops["L"].get("OP") == 20
    assert not plant.tags[L + "OP"].writable


def test_the_next_scan_clamps_or_reverts_a_clients_write(make_plant):
    plant = make_plant()
    loop = plant.loops["L"]
    loop.faults.clamped["SP"] = (45, 55)
    loop.faults.reverted.add("Ti")
    for member, value in (("SP", 70), ("Ti", 5), ("Ti", 6)):
        write(plant, member, value)
    assert (loop.get("SP"), loop.get("Ti")) == (70, 6)
    plant.advance_to(0.1)
    assert (loop.get("SP"), loop.get("Ti")) == (55, 30)
    loop.set("Ti", 7)
    plant.advance_to(1)
    assert loop.get("Ti") == 7


def test_a_spike_lasts_one_scan_and_nan_holds_the_output(make_plant):
    plant = make_plant()
    loop = plant.loops["L"]
    loop.faults.spike = 20
    seen = []
    for time, pv in ((0.1, None), (0.2, 44.0), (0.3, math.nan), (5, None), (6, None)):
        plant.advance_to(time)
        seen.append(loop.get("PV"))
        assert math.isfinite(loop.output)
        loop.faults.pv = pv
    assert seen == pytest.approx([70, 50, 44, math.nan, 50], nan_ok=True)


@pytest.mark.looptime
async def test_a_restart_takes_the_link_down_and_may_reset_the_gains(make_plant):
    plant = make_plant()
    link = MemoryLink(plant)
    await link.write(L + "Ti", 5)
    plant.restart(down_for=10, reset_gains=True)
    with pytest.raises(ConnectionError):
        await link.read([L + "Ti"])
    assert link.restarts == 0
    await asyncio.sleep(10)
    assert (await link.read([L + "Ti"]), link.restarts) == ([(30, "Good")], 1)


@pytest.mark.looptime
async def test_tags_go_missing_turn_bad_or_turn_read_only(make_plant):
    plant = make_plant()
    link, faults = MemoryLink(plant), plant.loops["L"].faults
    plant.move_namespace(absent_for=5)
    assert await link.read([L + "SP"]) == [(None, "BadNodeIdUnknown")]
    with pytest.raises(PermissionError, match="BadNodeIdUnknown"):
        await link.write(L + "SP", 1)
    await asyncio.sleep(5)
    faults.quality["PV"] = "BadSensorFailure"
    faults.read_only.add("SP")
    assert await link.read([L + "PV", L + "SP"]) == [(None, "BadSensorFailure"), (50, "Good")]
    assert not (await link.describe([L + "SP"]))[0].writable
    with pytest.raises(PermissionError, match="BadNotWritable"):
        await link.write(L + "SP", 1)
