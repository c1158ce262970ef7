"""Sticky valves, analysers, outside cycles and runaways, judged by the simulated plant's truth."""

import math

import pytest

from tests.benchmarks.loop_judge import codes
from tests.benchmarks.loop_kinds import draw
from tests.benchmarks.single_loops import run, run_case
from tests.support.rig import loop_config


def finding(trial, *wanted):
    assert trial.verdict == "OK", str(trial)
    [found] = [each for each in trial.record["findings"] if each["code"] in wanted]
    return found


@pytest.mark.parametrize(("kind", "seed"), [("stiction", 3), ("backlash", 5)])
def test_a_faulty_valve_is_named_and_measured(kind, seed):
    trial = run(kind, seed)
    found, process = finding(trial, kind), trial.case.process
    assert found["size"] == pytest.approx(process["stiction"]["band"], rel=0.3)
    assert found["action"] == "repair"
    assert trial.record["model"]["gain"] == pytest.approx(process["gain"], rel=0.1)
    assert trial.record["outcome"] != "written"


def test_friction_is_in_percent_of_the_loops_own_op_and_can_be_tuned_through():
    trial = run("backlash", 5, op_range=[0, 200])
    found = next(each for each in trial.record["findings"] if each["code"] == "backlash")
    assert found["size"] == pytest.approx(trial.case.process["stiction"]["band"] / 2, rel=0.3)
    assert (found["action"], trial.record["outcome"]) == ("tune", "written")


def test_the_position_tag_shows_friction_that_a_coarse_sensor_hides():
    case = draw("stiction", 4)
    case.process |= {"quantum": 0.25 * case.response, "position_tag": True}
    tags = loop_config()["tags"] | {"position": "nsu=urn:plant;s=L.Position"}
    found = finding(run_case(case, tags=tags), "stiction")
    assert found["size"] == pytest.approx(case.process["stiction"]["band"], rel=0.3)


def test_a_quiet_loop_is_not_kept_in_manual_because_auto_wavers_between_its_rules():
    trial = run("temperature", 1)
    assert trial.verdict == "OK"
    assert trial.in_manual < 4


def test_a_leg_to_where_op_already_stands_is_followed_by_one_the_other_way():
    assert run("report_by_exception", 706).record["outcome"] == "written"


@pytest.mark.parametrize("seed", [703, 704])
def test_a_slow_actuator_passes_for_neither_a_resonance_nor_upsets(seed):
    trial = run("slow_actuator", seed)
    found = finding(trial, "rate_limited")
    assert found["rate"] == pytest.approx(trial.case.process["rate_limit"], rel=0.1)


def test_a_level_under_a_wandering_load_is_not_taken_for_a_runaway():
    assert run("wandering_level", 708).record["outcome"] == "written"


def test_a_wandering_load_is_taken_for_neither_a_valve_nor_a_curve():
    trial = run("wandering_load", 3)
    assert (trial.verdict, trial.record["findings"]) == ("OK", [])


def test_a_pv_that_is_reported_by_exception_is_not_taken_for_a_curve():
    trial = run("report_by_exception", 1103)
    assert trial.verdict == "OK", str(trial)
    assert codes(trial.record["findings"]) == {"reported_by_exception"}


def test_a_slow_actuator_is_measured_and_tuned():
    trial = run("slow_actuator", 4)
    rate = finding(trial, "rate_limited")["rate"]
    assert rate == pytest.approx(trial.case.process["rate_limit"], rel=0.1)


def test_half_of_an_analysers_hold_counts_as_dead_time():
    trial = run("analyser", 4)
    process = trial.case.process
    hold = process["analyser"]["period"]
    assert finding(trial, "sampled_pv")["period"] == pytest.approx(hold, rel=0.02)
    assert trial.record["model"]["delay"] == pytest.approx(process["delay"] + 1.5 * hold, rel=0.1)


def test_a_periodic_load_is_reported_and_not_amplified():
    trial = run("periodic_load", 4)
    period = finding(trial, "periodic_disturbance")["period"]
    assert period == pytest.approx(trial.case.process["cycle"]["period"], rel=0.03)
    unlimited = run("periodic_load", 4, tuning={"max_cycle_gain": 100})
    assert abs(unlimited.record["gains"]["ki"]) > 1.5 * abs(trial.record["gains"]["ki"])


def test_a_runaway_is_handed_back_inside_its_limits():
    trial = run("runaway", 2)
    assert finding(trial, "unstable_process")
    assert codes(trial.record["causes"]) == {"runs_away"}


def test_a_setpoint_test_fits_the_unstable_pole():
    trial = run("runaway_by_setpoint", 1)
    time = trial.case.process["runaway"]
    doubling_time = finding(trial, "unstable_process")["doubling_time"]
    assert doubling_time == pytest.approx(math.log(2) * time, rel=0.1)
    assert 2 <= trial.record["margins"]["gain_reduction"] < 20


def test_a_valve_that_does_not_move_ends_the_test_long_before_its_timeout():
    case = draw("flow", 1)
    case.process["stiction"] = {"band": 30, "jump": 0}
    trial = run_case(case, test=case.test | {"sample_period": 0.1, "timeout": "24h"})
    [cause] = trial.record["causes"]
    assert (cause["code"], cause["cause_code"]) == ("gave_up", "no_response")
    assert cause["seconds"] < 600
