"""`goal: averaging`, from the design to probation and health."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from gateway.config import LoopConfig
from gateway.service.assessment import with_verdict
from gateway.service.health_report import HealthReport
from gateway.service.history import Points
from gateway.service.probation.judgement import Fallback, Judge
from gateway.store.performance import Performance
from tests.benchmarks.loop_kinds import draw
from tests.benchmarks.single_loops import run_case
from tests.support.rig import loop_config
from tuning_core import Algorithm, DesignError, Gains, Model, Process, Tuning, judge, recommend
from tuning_core.diagnose.self_cycling import TunedLoop
from tuning_core.interaction.joint_design import design_together
from tuning_core.interaction.joint_search import Wish
from tuning_core.interaction.unit import Member, Unit

AVERAGING = Tuning(goal="averaging", load_step=10, max_deviation=30)
TANK = Model(0.02, delay=2, integrating=True)
TIGHT, CALM = Gains.from_ideal(2, 100), Gains.from_ideal(0.27, 740)
TIME = np.arange(0, 6000, 5.0)


def level(gains, load, rate=0.02, leak=0.0):
    """Of the tank `rate / (s + leak)` after a load step, by scipy."""
    closed = signal.lti([rate * load, 0], [1, leak + rate * gains.kp, rate * gains.ki])
    return closed.step(T=TIME)[1]


@pytest.mark.parametrize("sign", [1, -1])
def test_an_integrator_gets_the_critically_damped_pi_that_fills_its_room(sign):
    advice = recommend(Model(sign * 0.02, integrating=True), AVERAGING)
    kc, ti, td = advice.gains.ideal()
    assert advice.verdict.accepted
    assert kc == pytest.approx(sign * 2 / math.e * 10 / 27, rel=0.02)
    assert (0.02 * abs(kc) * ti, td) == (pytest.approx(4), 0)


def test_a_slow_lag_fills_its_room_and_does_not_ring():
    gains = recommend(Model(20, [1000], delay=2), AVERAGING).gains
    pv = level(gains, 10, leak=1e-3)
    assert 26 < pv.max() < 27.1
    assert pv.min() > -0.01


def test_a_fitted_lag_that_may_be_a_ramp_gets_gains_that_suit_the_ramp():
    lag = Model(6, [300], delay=10)
    gains = recommend(Process(lag, [replace(lag, gain=6.1)]), AVERAGING).gains
    pv = level(gains, 10)
    assert pv.max() < 30
    assert pv.min() > -0.01


def test_the_level_holds_and_is_damped_on_every_plausible_model():
    gains = recommend(Process(TANK, [replace(TANK, gain=0.01)]), AVERAGING).gains
    for rate in (0.01, 0.02):
        assert -0.01 < level(gains, 10, rate).min() < level(gains, 10, rate).max() < 30


def test_the_gate_refuses_gains_that_let_the_level_out():
    loose = Gains.from_ideal(0.2, 1000)
    [reason] = judge(TANK, loose, AVERAGING).reasons
    assert reason.code == "load_goes_too_far"
    assert reason.figures["value"] == pytest.approx(level(loose, 10).max(), rel=0.02)


def test_what_cannot_be_averaged_is_refused():
    advice = recommend(replace(TANK, delay=200), AVERAGING)  # it is out before OP can act
    assert [each.code for each in advice.verdict.reasons] == ["load_goes_too_far"]
    with pytest.raises(DesignError, match="unstable"):
        recommend(replace(TANK, runaway=100), AVERAGING)


def test_a_tank_in_a_unit_gets_calm_gains_that_count_as_better():
    members = tuple(Member(name, Algorithm(scan=1), 100) for name in "LT")
    unit = Unit(members, ((TANK, None), (Model(0.5, [30], delay=5), Model(1, [20], delay=4))))
    tunings = [AVERAGING, Tuning()]
    wishes = dict(enumerate(map(Wish, tunings)))
    design = design_together(unit, [TIGHT, Gains(0.5, 0.02)], {0, 1}, tunings, wishes)
    assert not design.faults
    assert 26 < level(design.gains[0], 10).max() < 30
    assert design.error_ratio(0) == pytest.approx(design.gains[0].kp / TIGHT.kp, rel=0.15)
    assert design.error_ratio(1) < 0.7


def test_a_run_calms_a_tight_tank_and_a_second_leaves_it():
    case = draw("surge_tank", 1)
    first = run_case(case)
    assert (first.verdict, first.record["outcome"]) == ("OK", "written")
    assert first.record["comparison"]["smoothing"]["ratio"] < 0.5
    case.kc, case.ti = first.record["after"]["gain"], first.record["after"]["integral"]
    second = run_case(case).record
    assert [cause["code"] for cause in second["causes"]] == ["not_smoother"]


def tank_loop(goal):
    keys = {"pv_range": [0, 100], "limits": {"pv": [20, 80]}, "tuning": {"goal": goal}}
    return LoopConfig.model_validate(loop_config(**keys))


def after_a_load(load):
    pv, ones = 50 + level(CALM, load), np.ones_like(TIME)
    signals = {"time": TIME, "pv": pv, "sp": 50 * ones, "op": 50 * ones, "automatic": ones}
    return Points(**signals, saturated=0 * ones, travel=0 * ones)


@pytest.mark.parametrize(
    ("goal", "load", "fault"),
    [
        ("disturbance", 8, "new_gains_worse"),
        ("averaging", 8, None),
        ("averaging", 14, "new_gains_leave_limits"),
    ],
)
def test_probation_goes_by_the_limits(goal, load, fault):
    tuned = TunedLoop(TANK, CALM, Algorithm(scan=1))
    on_probation = Judge(tank_loop(goal), tuned, 0.05, [Fallback(1, TIGHT, None)], lambda _: 0.0)
    failure = on_probation.failure(after_a_load(load), Performance(None))
    assert (failure and failure.fault.code) == fault


@pytest.mark.parametrize(
    ("goal", "load", "poor"),
    [("disturbance", 8, True), ("averaging", 8, False), ("averaging", 14, True)],
)
def test_health_goes_by_the_limits(goal, load, poor):
    report = HealthReport(model=TANK, harris_index=0.01)
    assert with_verdict(report, tank_loop(goal), after_a_load(load)).poor == poor
