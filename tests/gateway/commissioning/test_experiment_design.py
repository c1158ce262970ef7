"""A test's legs suit what the gains need, and an earlier test shortens the next."""

import numpy as np
import pytest

from tests.benchmarks.judge import Judge
from tests.benchmarks.live import R, rig_for, stretched
from tests.benchmarks.plants import PLANTS
from tests.support.rig import BLOCK, PROCESS, Rig

TUNING = {"method": "optimal", "max_op_noise": 1e9}


def named(name):
    return next(plant for plant in PLANTS if plant.name == name)


def legs_of(rig):
    return np.diff([write.time for write in rig.plant.writes if write.member == "OP"])


def test_a_dominant_lag_gets_short_legs_and_gains_near_the_best():
    plant = named("P1 T=50")
    rig = rig_for(plant, 1, tuning=TUNING)
    gains, judge = rig.tune().recommendation.gains.terms, Judge(stretched(plant))
    assert np.median(legs_of(rig)) < R / 3
    assert judge.ms(gains) < 1.7
    assert judge.iae(gains) < 1.25 * judge.least_iae("pi")


@pytest.mark.parametrize(("name", "most"), [("P1 T=1", 3.3), ("P6 L=1", 5.5)])
def test_an_ordinary_loop_is_soon_back_in_automatic(name, most):
    rig = rig_for(named(name), 1, tuning=TUNING)
    assert rig.tune().outcome == "proposed"
    assert rig.loop.time_in_manual < most * R


@pytest.mark.parametrize(("late_op", "most_added"), [(False, 0.15), (True, 2.0)])
def test_the_dead_time_is_true_where_op_is_in_step_and_errs_long_where_not(late_op, most_added):
    plant = named("P1 T=0.2")
    found = rig_for(plant, 1, noise=0.005, late_op=late_op).tune().identification
    added = found.model.small_time - stretched(plant).delay  # in scans, which last a second
    assert (0.3 if late_op else -0.15) < added < most_added


@pytest.fixture(scope="module")
def first():
    rig = Rig(write="never")
    return rig.tune(), rig.loop.time_in_manual


def test_a_retune_is_shorter(first):
    rig = Rig(write="never", seed=2)
    rig.remember(first[0])
    assert rig.tune().identification.model.gain == pytest.approx(PROCESS["gain"], rel=0.05)
    assert rig.loop.time_in_manual < 0.85 * first[1]


@pytest.mark.parametrize("change", [{"gain": 5.5}, {"gain": 0.7}, {"delay": 30}, {"lags": [4]}])
def test_a_retune_does_not_trust_the_last_test_of_a_process_that_has_changed(first, change):
    process = PROCESS | change
    rig = Rig(process, plant={"gains": {"gain": 0.1, "integral": 30}}, write="never", seed=2)
    rig.remember(first[0])
    model = rig.tune().identification.model
    assert model.gain == pytest.approx(process["gain"], rel=0.05)
    assert model.total_time == pytest.approx(process["lags"][0] + process["delay"], rel=0.1)
    low, high = rig.loop.pv_extremes
    assert 20 < low < high < 80


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({"equal_percentage": 50}, "nonlinear"),
        ({"stiction": {"band": 1.5, "jump": 1}}, "stiction"),
    ],
)
def test_a_retune_finds_a_fault_that_leaves_the_gain_at_this_duty_as_it_was(first, fault, code):
    rig = Rig(PROCESS | fault, write="never", seed=2)
    rig.remember(first[0])
    assert code in [each.code for each in rig.tune().findings]


def test_an_inverse_response_is_not_taken_for_a_valve_in_doubt():
    rig = rig_for(named("P8 a=0.9"), 3, tuning=TUNING)
    assert not rig.tune().identification.may_stick
    assert len(legs_of(rig)) < 10  # the staircases alone have more


def test_a_pv_that_is_read_twice_a_scan_does_not_pass_for_a_valve_that_jumps():
    process = {"gain": 1.3, "lags": [10], "delay": 2.5, "noise": 0.03}
    rig = Rig(process, {"scan": 1.0}, write="never")
    model = rig.tune().identification.model
    assert len(legs_of(rig)) < 10
    assert process["delay"] - 0.1 < model.small_time < process["delay"] + 1


def test_a_jitter_of_op_that_is_only_partly_read_does_not_spoil_the_fit():
    process = {"gain": 0.8, "lags": [30, 15], "delay": 6, "noise": 0.02}
    brisk = {"gains": {"gain": 4.5, "integral": 24, "derivative": 9}}
    rig = Rig(process, {"scan": 0.2}, brisk, test={"sample_period": 1, "timeout": 3000}, seed=3)
    found = rig.tune().identification
    assert not found.findings
    assert found.error < 1.3 * process["noise"]
    assert len(legs_of(rig)) < 10


def test_a_retune_of_a_dominant_lag_finds_a_valve_that_has_begun_to_stick():
    process = {"gain": 0.7, "lags": [60], "delay": 4, "noise": 0.02}
    keys = {"test": {"step": 8, "sample_period": 1, "timeout": 4000}, "write": "never"}
    start = {"gains": {"gain": 3.8, "integral": 60}}
    sound = Rig(process, {"scan": 1}, start, **keys).tune()
    rig = Rig(process | {"stiction": {"band": 2, "jump": 1.5}}, {"scan": 1}, start, seed=2, **keys)
    rig.remember(sound)
    assert "stiction" in [each.code for each in rig.tune().findings]


def test_a_late_op_that_is_read_twice_a_scan_hides_no_dead_time_from_a_setpoint_test():
    process, block = {"gain": 1.2, "lags": [20], "delay": 2, "noise": 0.005}, {"scan": 1.0}
    plant = {"block": BLOCK | block | {"late_op": True}, "gains": {"gain": 1.5, "integral": 20}}
    rig = Rig(process, block, plant, test={"kind": "setpoint_step"}, write="never")
    assert rig.tune().identification.model.small_time > process["delay"] - 0.1


def test_a_dead_time_that_a_late_op_may_have_added_is_not_relied_on():
    process, block = {"gain": 1.2, "lags": [4], "noise": 0.005}, {"scan": 1.0}
    plant = {"block": BLOCK | block | {"late_op": True}}
    rig = Rig(process, block, plant, test={"sample_period": 1}, write="never")
    found = rig.tune().identification
    assert found.model.small_time > 0.3
    assert min(each.small_time for each in found.plausible) == 0


def test_noise_at_the_edge_of_a_ramps_band_does_not_pass_for_a_drift():
    process = {"gain": 0.005, "integrating": True, "lags": [10], "delay": 5, "noise": 1.1}
    test = {"sample_period": 6, "timeout": 30000}
    start = {"gains": {"gain": 0.2, "integral": 2000}}
    rig = Rig(process, {"scan": 1}, start, limits={"pv": [30, 70]}, test=test, write="never")
    assert "test_cut_short" not in [each.code for each in rig.tune().warnings]
    low, high = rig.loop.pv_extremes
    assert 35 < low < 48 < 60 < high < 65  # it went to the edge, and then to the other side
