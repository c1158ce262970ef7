"""How the test adapts to processes that it knows nothing about."""

import asyncio

import pytest

from tests.support.rig import PROCESS, Rig
from tests.support.truth import true_ms

LEVEL = {"gain": 0.02, "lags": [3], "delay": 4, "integrating": True, "noise": 0.03}
SETPOINT = {"kind": "setpoint_step"}


def largest_move(rig):
    return max(abs(op - 50) for op in rig.written("OP"))


def assert_tuned(rig, meanwhile=None):
    result = rig.tune(meanwhile)
    assert result.outcome == "written", result.reasons
    assert true_ms(rig.loop) <= 2
    assert rig.settings()[:3] == rig.found[:3]
    low, high = rig.config.pv_limits
    assert low < rig.loop.pv_extremes[0] <= rig.loop.pv_extremes[1] < high
    return result


def test_a_quiet_loop_is_barely_moved_if_no_curve_is_looked_for():
    rig = Rig(PROCESS | {"noise": 0.002}, safeguards={"curve": False})
    assert_tuned(rig)
    assert largest_move(rig) < 2.5


def test_a_noisy_loop_starts_small_and_grows():
    rig = Rig(PROCESS | {"noise": 0.3})
    assert_tuned(rig)
    assert abs(rig.written("OP")[0] - 50) < 2.5
    assert 4.5 < largest_move(rig) < 5.5


@pytest.mark.parametrize(
    "process",
    [
        pytest.param(PROCESS | {"quantum": 0.5, "noise": 0}, id="coarse sensor"),
        pytest.param(PROCESS | {"noise": 0}, id="no noise"),
        pytest.param(PROCESS | {"noise": 0.2, "noise_time": 3, "drift": 0.003}, id="wandering"),
        pytest.param({"gain": 2, "lags": [9, 9, 9], "lead": -8, "noise": 0.005}, id="inverse"),
        pytest.param({"gain": 2, "pairs": [{"time": 6, "alpha": 2}], "delay": 4}, id="resonant"),
        pytest.param({"gain": 1, "lags": [0.5], "delay": 25, "noise": 0.05}, id="dead time"),
        pytest.param({"gain": 9, "lags": [20], "delay": 5, "noise": 0.05}, id="high gain"),
    ],
)
def test_awkward_processes(process):
    assert_tuned(Rig(process, plant={"gains": {"gain": 0.03, "integral": 30}}))


def test_an_integrating_pv_is_bounded_by_pulses():
    rig = Rig(LEVEL, plant={"gains": {"gain": 1, "integral": 400}}, limits={"pv": [48, 52]})
    assert assert_tuned(rig).identification.model.integrating


def test_a_stretch_that_a_disturbance_spoilt_is_repeated():
    async def upset(rig):
        await rig.until_written("OP", then=35)
        rig.loop.set("Load", 3)

    calm, struck = Rig(), Rig()
    calm.tune()
    result = assert_tuned(struck, upset)
    assert result.identification.model.gain == pytest.approx(2, rel=0.05)
    assert "disturbance" in result.warnings[0]
    assert struck.loop.time_in_manual > calm.loop.time_in_manual


@pytest.mark.parametrize(
    ("process", "gain", "integral"),
    [
        pytest.param(PROCESS, 0.05, 60, id="sluggish"),
        pytest.param(PROCESS, 1, 15, id="good"),
        pytest.param(PROCESS, 2.6, 14, id="oscillating"),
        pytest.param(LEVEL, 2, 100, id="level"),
    ],
)
def test_a_setpoint_test_never_leaves_automatic(process, gain, integral):
    gains = {"gain": gain, "integral": integral}
    test = SETPOINT | {"step": 3, "timeout": 3000}
    rig = Rig(process, plant={"gains": gains}, test=test, safeguards={"compare": False})
    model = assert_tuned(rig).identification.model
    assert model.gain == pytest.approx(process["gain"], rel=0.1)
    assert not rig.written("Mode") + rig.written("OP")
    assert max(abs(sp - 50) for sp in rig.written("SP")) <= 3


def test_a_slow_fit_does_not_stop_the_sampling():
    async def slow(function, *args):
        await asyncio.sleep(3)
        return function(*args)

    rig = Rig()
    rig.compute = slow
    trend = assert_tuned(rig).trend
    assert max(trend.time[1:] - trend.time[:-1]) < 0.51


def test_a_server_slower_than_the_sample_period_does_not_cut_the_noise_measurement_short():
    async def slow_read(tags):
        await asyncio.sleep(1)
        return await read(tags)

    async def look(rig):
        await rig.until_written("Mode")
        noises.append(rig.run._context.sampler.pv.noise)
        rig.run.abort("That will do.")

    rig, noises = Rig(test={"sample_period": 0.1}), []
    read, rig.link.read = rig.link.read, slow_read
    rig.tune(look)
    assert noises == [pytest.approx(PROCESS["noise"], rel=0.5)]


@pytest.mark.parametrize("kind", ["output_step", "setpoint_step"])
def test_reads_that_wait_in_a_queue_hide_no_dead_time(kind):
    async def queued_read(tags):
        await asyncio.sleep(0.36)
        return await read(tags)

    process = {"gain": 1.5, "lags": [2.5], "delay": 0.6, "noise": 0.05}
    plant = {"gains": {"gain": 0.4, "integral": 4}}
    rig = Rig(process, {"scan": 0.1}, plant, test={"kind": kind, "sample_period": 0.25})
    read, rig.link.read = rig.link.read, queued_read
    assert_tuned(rig)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_sticky_valve_ends_the_run_for_a_reason_and_not_by_a_defect(noise):
    valve = {"stiction": {"band": 3, "jump": 3}}
    process = {"gain": 1, "lags": [3], "delay": 1, "noise": noise} | valve
    plant = {"gains": {"gain": 0.4, "integral": 2.5}}
    rig = Rig(process, plant=plant, test={"sample_period": 1})
    result = rig.tune()
    assert "defect" not in [reason.code for reason in result.reasons]
    assert rig.settings()[:3] == rig.found[:3]
