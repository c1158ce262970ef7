"""Friction, cycles and unstable poles in trends and in the margins."""

import control
import pytest

from tests.benchmarks.loop_kinds import draw
from tests.support.recorded import record
from tuning_core import Gains, IdentificationError, Model, compute_margins, identify, recommend

REACTOR = Model(gain=0.012, lags=[6], delay=4, integrating=True, runaway=100)


def in_automatic(kind, seed):
    case = draw(kind, seed)
    plant = case.plant()
    plant.advance_to(20 * case.response_time)
    return case, record(plant, 40 * case.response_time, case.block["scan"])


def in_manual(case, offsets):
    """A leg of three response times to each offset."""
    leg = 3 * case.response_time
    moves = [(leg * (count + 1), "OP", 50 + offset) for count, offset in enumerate(offsets)]
    plant = case.plant(duty={"mode": "manual"})
    return record(plant, leg * (len(offsets) + 1), case.block["scan"], moves)


@pytest.mark.parametrize("seed", [1, 2, 7])
def test_a_loop_that_only_hunts_names_its_valve(seed):
    case, trend = in_automatic("stuck_and_cycling", seed)
    with pytest.raises(IdentificationError) as refusal:
        identify(trend)
    [finding] = refusal.value.findings
    assert finding.code == "stiction"
    assert finding.figures["size"] == pytest.approx(case.process["stiction"]["band"], rel=0.3)


@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_a_loop_that_only_follows_a_sine_gives_its_period_and_no_model(noise):
    case = draw("periodic_load", 4)
    case.process["noise"] = noise
    plant = case.plant()
    plant.advance_to(20 * case.response_time)
    with pytest.raises(IdentificationError) as refusal:
        identify(record(plant, 40 * case.response_time, 3 * case.block["scan"]))
    [finding] = refusal.value.findings
    assert finding.code == "periodic_disturbance"
    assert finding.figures["period"] == pytest.approx(case.process["cycle"]["period"], rel=0.02)


@pytest.mark.parametrize("kind", ["ringing", "wandering_load"])
def test_a_loop_that_keeps_up_no_cycle_has_no_finding(kind):
    with pytest.raises(IdentificationError) as refusal:
        identify(in_automatic(kind, 1)[1])
    assert not refusal.value.findings


def test_steps_of_several_sizes_show_slack_and_the_process_behind_it():
    case = draw("backlash", 3)
    found = identify(in_manual(case, [5, 1, 8, -4, 0]))
    assert [finding.code for finding in found.findings] == ["backlash"]
    assert found.valve.band == pytest.approx(case.process["stiction"]["band"], rel=0.1)
    assert found.model.gain == pytest.approx(case.process["gain"], rel=0.03)


def test_a_periodic_load_is_found_beside_a_step_test():
    case = draw("periodic_load", 4)
    found = identify(in_manual(case, [5, 5, 0, 0]))
    assert found.cycle.period == pytest.approx(case.process["cycle"]["period"], rel=0.02)
    assert found.model.gain == pytest.approx(case.process["gain"], rel=0.03)


def is_stable_by_its_poles(gains):
    s = control.tf("s")
    block = gains.kp + gains.ki / s if gains.ki else gains.kp
    loop = block * 1.2 / (100 * s - 1) / (6 * s + 1) * control.tf(*control.pade(4, 6))
    return bool((control.feedback(loop).poles().real < 0).all())


@pytest.mark.parametrize("kp", [0.5, 1, 4, 20, 30])
@pytest.mark.parametrize("ki", [0, 0.002, 0.03])
def test_an_unstable_process_is_held_only_within_a_window_of_gain(kp, ki):
    gains = Gains(kp, ki)
    assert compute_margins(REACTOR, gains).stable == is_stable_by_its_poles(gains)


def test_both_gain_margins_are_the_edges_of_that_window():
    advice = recommend(REACTOR)
    margins = advice.verdict.margins
    assert advice.verdict.accepted
    for edge, inward in ((margins.gain, 0.97), (1 / margins.gain_reduction, 1.03)):
        assert is_stable_by_its_poles(advice.gains.scaled(edge * inward))
        assert not is_stable_by_its_poles(advice.gains.scaled(edge / inward))


def test_a_runaway_as_quick_as_the_dead_time_is_refused():
    assert not recommend(Model(0.1, delay=8, integrating=True, runaway=10)).verdict.accepted
