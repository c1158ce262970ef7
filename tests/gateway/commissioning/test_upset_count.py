"""A test's reported cost, against the simulated plant's truth."""

import asyncio
import math

import numpy as np
import pytest

from gateway.commissioning.messages import Aftermath
from gateway.records import as_json_data, run_record
from gateway.wording import describe_upset
from tests.support.rig import PROCESS, Rig
from tuning_core import Model
from tuning_core.deviation import fixed_output_step, measured_deviation


@pytest.mark.parametrize(("kind", "noise"), [("output_step", 0.5), ("setpoint_step", 0.05)])
def test_the_upset_is_that_of_the_true_pv(kind, noise):
    rig = Rig(PROCESS | {"noise": noise}, test={"kind": kind}, write="never")
    truth = []

    async def watch(rig):
        while not rig.plant.writes:
            stood = rig.loop.true_pv
            await asyncio.sleep(0.25)
        while rig.run.view.phase != "fitting":
            truth.append(abs(rig.loop.true_pv - stood))
            await asyncio.sleep(0.25)

    async def slowly(function, *args):
        await asyncio.sleep(0.3)  # so that the watcher sees the fit begin
        return function(*args)

    rig.compute = slowly
    upset = rig.tune(watch).upset
    assert upset.is_complete
    assert upset.time_in_manual == pytest.approx(rig.loop.time_in_manual, abs=1)
    assert upset.peak == pytest.approx(max(truth), rel=0.05)
    assert upset.integrated == pytest.approx(0.25 * sum(truth), rel=0.05)
    fixed = upset.fixed_step
    assert (fixed.peak, fixed.integrated) == pytest.approx(played_fixed_step(kind), rel=0.1)


def played_fixed_step(kind):
    """A step of 5 up and back on a twin, for 5 × 25 s each way."""
    twin = Rig(PROCESS | {"noise": 0})
    member = "OP" if kind == "output_step" else "SP"
    twin.loop.set("Mode", int(member == "SP"))
    twin.plant.advance_to(1)
    base, stood, away = twin.loop.get(member), twin.loop.true_pv, []
    for second in range(250):
        twin.loop.set(member, base + 5 * (second < 125))
        twin.plant.advance_to(second + 2)
        away.append(abs(twin.loop.true_pv - stood))
    return max(away), sum(away)


@pytest.mark.parametrize("has_moved", [True, False])
def test_an_aborted_test_counts_as_far_as_it_went(has_moved):
    async def abort(rig):
        await (rig.until_written("OP", then=15) if has_moved else asyncio.sleep(3))
        rig.run.abort(Aftermath.CANCELLED())

    rig = Rig()
    upset = as_json_data(run_record(rig.tune(abort)))["upset"]
    if has_moved:
        assert upset["time_in_manual"] == pytest.approx(rig.loop.time_in_manual, abs=3)
        assert describe_upset(upset).startswith("Until it was ended")
        assert upset["fixed_step"] is None
    else:
        assert upset is None


def test_the_sentence_names_the_fixed_step_and_the_later_moves():
    rig = Rig(test={"kind": "setpoint_step"})
    result = rig.tune()
    upset = as_json_data(run_record(result))["upset"]
    assert upset["later_peak"] == pytest.approx(abs(result.verification.step), rel=0.3)
    text = describe_upset(upset, ("°C", "%"))
    assert "a fixed SP step of 5 °C up and back, for 2 min each way" in text
    assert f"not counted: in them the PV deviation peaked at {upset['later_peak']:.3g} °C" in text


def test_a_fixed_step_is_not_quoted_where_the_gain_is_extrapolated():
    slow = {"gain": 2, "lags": [400], "delay": 2, "noise": 0.5}
    upset = as_json_data(run_record(Rig(slow, write="never").tune()))["upset"]
    assert upset["fixed_step"]["is_extrapolated"]
    assert upset["later_peak"] is None
    assert describe_upset(upset).count("a peak PV deviation") == 1


def test_noise_and_a_spike_do_not_inflate_the_deviation():
    random, time = np.random.default_rng(1), np.arange(1000.0)
    pv = 50 + np.where(time < 500, np.sin(np.pi * time / 500), 0) + random.normal(0, 0.1, 1000)
    pv[700] += 5
    found = measured_deviation(time, pv, 50 + random.normal(0, 0.1, 30))
    assert found == pytest.approx((1, 1000 / math.pi), rel=0.07)


def test_a_fixed_step_takes_an_integrator_up_and_down_and_a_runaway_nowhere():
    ramp = Model(0.1, integrating=True)
    assert fixed_output_step(ramp, 2, 50) == pytest.approx((10, 500), rel=0.01)
    assert fixed_output_step(Model(0.1, integrating=True, runaway=30), 2, 50) is None
