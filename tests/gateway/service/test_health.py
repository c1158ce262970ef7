"""Health beside a simulated loop, in virtual time."""

import asyncio
from contextlib import asynccontextmanager

import numpy as np
import pytest

from gateway.config import Config
from gateway.runtime.runtime import Runtime
from gateway.service.health import Health
from gateway.service.history import MOST_POINTS
from gateway.service.monitor import Monitor
from gateway.store import Store, StoreError
from tests.support.rig import PROCESS, Rig
from tests.support.truth import true_ms
from tests.support.virtual import inline, run_virtual

EPOCH = 1.8e9


def rig_of(process=(), window=1200, gain=0.8, **keys):
    plant = {"gains": {"gain": gain, "integral": 20}}
    return Rig(PROCESS | dict(process), {"scan": 1}, plant, health={"window": window}, **keys)


@asynccontextmanager
async def watched(rig, folder, compute=inline):
    server = {"url": "opc.tcp://127.0.0.1", "security": "none"}
    config = Config.model_validate({"servers": {"plant": server}, "loops": {"L": rig.config}})
    with Store(folder, lambda: EPOCH + asyncio.get_running_loop().time()) as store:
        runtime = Runtime(config, store, lambda _: rig.link, compute)
        health = Health(runtime)
        monitor = Monitor("plant", rig.link, config.loops, health.record)
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(part.run()) for part in (monitor, health)]
            yield health, runtime
            for task in tasks:
                task.cancel()
        assert not monitor.failed


def in_virtual_time(test):
    def wrapper(tmp_path):
        run_virtual(test(tmp_path))

    return wrapper


@in_virtual_time
async def test_a_calm_loop_is_healthy_and_is_never_written_to(folder):
    rig = rig_of()
    async with watched(rig, folder) as (health, _):
        await asyncio.sleep(600)
    report = health.reports["L"]
    assert (report.oscillating, report.stiction, report.poor) == (False, False, False)
    assert report.error_std == pytest.approx(0.05, rel=0.25)
    assert (report.automatic_share, report.saturated_share, report.findings) == (1, 0, ())
    assert report.harris_index > 0.8
    assert report.model is report.gains_changed_at is None
    assert not rig.plant.writes


@in_virtual_time
async def test_a_sticking_valve_is_the_first_finding(folder):
    rig = rig_of({"stiction": {"band": 3, "jump": 2}, "loads": [{"at": 0, "size": 2.7}]})
    async with watched(rig, folder) as (health, _):
        await asyncio.sleep(1400)
    report = health.reports["L"]
    assert (report.oscillating, report.stiction, report.poor) == (True, True, True)
    assert report.findings[0] == "The valve seems to stick."
    assert 0.9 < report.badness <= 1


@in_virtual_time
async def test_time_in_manual_and_at_a_limit_is_counted(folder):
    rig = rig_of({"loads": [{"at": 0, "size": 80}]})
    async with watched(rig, folder) as (health, _):
        await asyncio.sleep(300)
        rig.loop.set_mode("manual")
        await asyncio.sleep(700)
    report = health.reports["L"]
    assert report.automatic_share == pytest.approx(0.3, abs=0.05)
    assert report.saturated_share > 0.9
    assert (len(report.findings), report.poor) == (2, False)


@in_virtual_time
async def test_our_own_run_is_left_out_and_its_gains_are_not_foreign(folder):
    rig = rig_of(gain=0.1)
    async with watched(rig, folder) as (health, runtime):
        await asyncio.sleep(60)
        result = await runtime.execute(runtime.new_run("L", "test"))
        assert result.outcome == "written"
        await asyncio.sleep(30)
        report = health.reports["L"]
        assert (report.gains_changed_at, report.automatic_share) == (None, 1)
        assert report.model == result.identification.model
        assert report.margins.ms == pytest.approx(true_ms(rig.loop), rel=0.1)
        assert np.isnan(health.recent("L")[1]).sum() == 1
    async with watched(rig, folder) as (health, _):
        await asyncio.sleep(20)
        assert health.reports["L"].gains_changed_at is None
    rig.loop.set_gains(0.3, 30)
    async with watched(rig, folder) as (health, _):
        await asyncio.sleep(20)
        assert health.reports["L"].gains_changed_at


@in_virtual_time
async def test_foreign_gains_lapse_a_proposal_within_ten_seconds(folder):
    rig = rig_of(gain=0.1, write="approve")
    async with watched(rig, folder) as (health, runtime):
        result = await runtime.execute(runtime.new_run("L", "test"))
        await asyncio.sleep(30)
        states = "SELECT state FROM proposals"
        assert (result.outcome, runtime.store.database.query(states)[0][0]) == (
            "proposed",
            "pending",
        )
        rig.loop.set_gains(0.3, 30)
        await asyncio.sleep(10)
        assert runtime.store.database.query(states)[0][0] == "lapsed"
        assert health.reports["L"].gains_changed_at == pytest.approx(runtime.store.now(), abs=10)


@pytest.mark.parametrize(("gain", "drifted"), [(2, False), (3.6, True)])
def test_a_setpoint_move_shows_drift_and_the_margins_that_are_left(tmp_path, gain, drifted):
    async def main():
        rig = rig_of(gain=0.1)
        async with watched(rig, tmp_path) as (_, runtime):
            await runtime.execute(runtime.new_run("L", "test"))
        later = rig_of({"gain": gain})
        later.loop.set_gains(*rig.loop.gains)
        async with watched(later, tmp_path) as (health, runtime):
            await asyncio.sleep(150)
            later.loop.set_sp(55)
            moved = runtime.store.now()
            await asyncio.sleep(400)
        report = health.reports["L"]
        assert report.model_at > moved
        assert report.model.gain == pytest.approx(gain, rel=0.1)
        assert report.drifted is drifted
        assert report.margins.ms == pytest.approx(true_ms(later.loop), rel=0.15)

    run_virtual(main())


@in_virtual_time
async def test_a_failed_refit_and_a_broken_store_change_nothing(folder):
    calls = []

    async def too_slow(*call):
        calls.append(call)
        raise TimeoutError

    def broken(*_):
        raise StoreError("The disk is gone.")

    rig = rig_of()
    async with watched(rig, folder, too_slow) as (health, runtime):
        runtime.store.database.query = runtime.store.database.change = broken
        await asyncio.sleep(100)
        rig.loop.set_sp(55)
        rig.loop.set_gains(0.7, 20)
        await asyncio.sleep(600)
    assert (len(calls), health.reports["L"].model) == (1, None)
    assert health.reports["L"].gains_changed_at


@in_virtual_time
async def test_a_report_goes_with_the_readings_and_with_the_loop(folder):
    rig = rig_of()
    async with watched(rig, folder) as (health, runtime):
        await asyncio.sleep(20)
        rig.loop.faults.quality["PV"] = "BadSensorFailure"
        await asyncio.sleep(40)
        assert not health.reports
        rig.loop.faults.quality.clear()
        await asyncio.sleep(5)
        time, pv, _, _ = health.recent("L")
        assert health.reports
        assert np.isnan(pv).sum() == 1
        assert len(health.recent("L", since=time[-3])[0]) == 2
        runtime.config = runtime.config.model_copy(update={"loops": {}})
        await asyncio.sleep(5)
        assert (health.reports, len(health.recent("L")[0])) == ({}, 0)


@in_virtual_time
async def test_a_long_window_is_averaged_into_a_bounded_ring(folder):
    async with watched(rig_of(window=3700), folder) as (health, _):
        await asyncio.sleep(4000)
        time, pv, _, _ = health.recent("L")
    assert 1800 < len(time) <= MOST_POINTS
    assert np.diff(time) == pytest.approx(2, abs=0.11)
    assert pv.mean() == pytest.approx(50, abs=0.02)
