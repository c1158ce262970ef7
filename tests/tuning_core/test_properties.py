"""What must hold for every model, over eight decades of gain and of time."""

from dataclasses import replace

import control
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from simulators import Plant, PlantSpec
from tuning_core import Algorithm, Gains, Model, Pair, Tuning, compute_margins, predict, recommend

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
UNFILTERED = Algorithm(filter_n=0)


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@st.composite
def models(draw, most_lags=3, most_alpha=0.5, wild=False):
    time, share = draw(decades(-4, 4)), decades(-1.5, 0.5) if wild else decades(-2, 1)
    lags = draw(st.lists(share, min_size=1, max_size=most_lags))
    pair = st.builds(Pair, share.map(lambda x: x * time), st.floats(0.05, most_alpha or 1))
    return Model(
        gain=draw(decades(-4, 4)) * draw(st.sampled_from([-1, 1])),
        lags=[lag * time for lag in lags],
        pairs=draw(st.lists(pair, max_size=bool(most_alpha))),
        lead=draw(st.sampled_from([0, 0, -0.7, 0.3])) * time * wild,
        delay=draw(share) * time,
        integrating=wild and draw(st.sampled_from([False, False, True])),
    )


def simulated_loop(model, gains, scan, points):
    """The same loop in the simulator, which shares no code with the margins."""
    process = vars(model) | {"pairs": [vars(pair) for pair in model.pairs]}
    block = {"form": "parallel", "integral": "rate", "action": "signed", "scan": scan}
    loop = {
        "process": process | {"runaway": model.runaway or None},
        "block": block,
        "gains": dict(zip(("gain", "integral", "derivative"), gains.terms, strict=True)),
        "op_range": [-1e12, 1e12],
        "start": {"sp": 0, "op": 0},
    }
    plant = Plant(PlantSpec.model_validate({"loops": {"L": loop}}))

    def respond(member):
        plant.loops["L"].set(member, 1.0)
        for point in range(points):
            plant.advance_to(point * 5 * scan)
            yield plant.loops["L"].true_pv

    return respond


def in_units(model, gain, time):
    return Model(
        model.gain * gain / time**model.integrating,
        [lag * time for lag in model.lags],
        [Pair(pair.time * time, pair.alpha) for pair in model.pairs],
        model.lead * time,
        model.delay * time,
        model.integrating,
    )


@seeded
@given(models())
def test_the_mo_pi_keeps_re_l_above_minus_half(model):
    found = recommend(model, Tuning(method="mo", goal="tracking"))
    assert found.verdict.margins.min_real >= -0.5001
    assert found.verdict.margins.stable


@seeded
@given(models(most_alpha=0), st.sampled_from(["simplified", "enhanced"]))
def test_the_corrected_mo_pid_keeps_re_l_above_minus_half(model, correction):
    tuning = Tuning(method="mo", controller="pid", goal="tracking", correction=correction)
    verdict = recommend(model, tuning, UNFILTERED).verdict
    assert verdict.margins.min_real >= -0.5001
    assert verdict.accepted


@seeded
@given(models(most_alpha=0), st.sampled_from(["pi", "pid"]))
def test_load_compensation_never_costs_the_guarantee(model, controller):
    tuning = Tuning(method="mo", controller=controller)
    compensated = recommend(model, tuning, UNFILTERED)
    plain = recommend(model, replace(tuning, goal="tracking"), UNFILTERED)
    assert compensated.verdict.margins.ms <= 2
    assert compensated.gains.ki / plain.gains.ki >= 1


@seeded
@given(
    models(),
    st.sampled_from(["auto", "mo", "mo-cancellation", "simc", "amigo", "lambda"]),
    st.sampled_from(["pi", "pid"]),
    decades(-3, 3),
    decades(-3, 3),
)
def test_the_choice_of_units_changes_nothing(model, method, controller, gain, time):
    tuning = Tuning(method=method, controller=controller)
    one, other = recommend(model, tuning), recommend(in_units(model, gain, time), tuning)
    kp, ki, kd = other.gains.scaled(gain).terms
    assert (kp, ki * time, kd / time) == pytest.approx(one.gains.terms, rel=1e-4, abs=0)
    assert other.verdict.margins.ms == pytest.approx(one.verdict.margins.ms, rel=1e-3)


@seeded
@given(models(most_alpha=10, wild=True), st.sampled_from(["pi", "pid"]), st.booleans())
def test_auto_always_passes_the_gate(model, controller, series):
    algorithm = Algorithm(model.total_time / 100, series=series)
    found = recommend(model, Tuning(controller=controller), algorithm)
    assert found.verdict.accepted, found.verdict.reasons


@seeded
@given(models(most_alpha=2, wild=True), st.sampled_from(["pi", "pid"]), decades(-1, 1.2))
def test_stable_agrees_with_a_time_simulation(model, controller, factor):
    model = in_units(model, 1, max(1, 1 / model.total_time))  # the simulator scans from 1 ms
    algorithm = Algorithm(model.total_time / 500)
    gains = recommend(model, Tuning(controller=controller), algorithm).gains.scaled(factor)
    stable = {compute_margins(model, gains.scaled(by), algorithm).stable for by in (0.8, 1, 1.25)}
    assume(len(stable) == 1)  # on the brink, no finite simulation can tell
    pv = np.array(list(simulated_loop(model, gains, algorithm.scan, 4000)("SP")))
    swing = np.ptp(pv[3000:])
    assert (swing < 3 and swing <= np.ptp(pv[:3000])) == stable.pop()


@settings(seeded, max_examples=25)
@given(models(wild=True), st.sampled_from(["pi", "pid"]), decades(-0.3, 0.2))
def test_margins_agree_with_python_control_on_frequency_data(model, controller, factor):
    algorithm = Algorithm(model.total_time / 100)
    gains = recommend(model, Tuning(controller=controller), algorithm).gains.scaled(factor)
    ours = compute_margins(model, gains, algorithm)
    s, delay = control.tf("s"), model.delay + algorithm.scan / 2
    loop = gains.kp + gains.ki / s + gains.kd * s / (1 + gains.kd / gains.kp / 10 * s)
    loop *= model.gain * (1 + model.lead * s) / (s if model.integrating else 1)
    for time, alpha in [(lag, 0) for lag in model.lags] + [(p.time, p.alpha) for p in model.pairs]:
        loop /= alpha * time**2 * s**2 + time * s + 1
    omega = np.geomspace(ours.crossover / 30, 40 / delay, 2500)
    data = loop(1j * omega) * np.exp(-1j * omega * delay)
    # Its root finder has an absolute tolerance, so it gets frequency in units of the crossover.
    response = control.frd(data, omega / ours.crossover, smooth=True)
    gain, phase, *_ = control.stability_margins(response, returnall=True)
    assert ours.gain == pytest.approx(gain[gain > 1].min(), rel=0.005)
    assert ours.phase == pytest.approx(np.abs(phase).min(), rel=0.005)
    assert ours.ms == pytest.approx(max(1, 1 / np.abs(1 + data).min()), rel=0.005)
    assert ours.mt == pytest.approx(max(1, np.abs(data / (1 + data)).max()), rel=0.005)


@pytest.mark.parametrize("step", ["setpoint", "load"])
@pytest.mark.parametrize(
    ("model", "gains"),
    [
        (Model(2, [10], delay=2), Gains(1.25, 0.2)),
        (Model(-1, [4, 1], [Pair(1, 0.6)], lead=-1, delay=1), Gains(-0.8, -0.15, -1)),
        (Model(0.1, [2], delay=1, integrating=True), Gains(2, 0.1, 2)),
    ],
)
def test_predictions_agree_with_the_simulated_plant(model, gains, step):
    predicted = getattr(predict(model, gains, Algorithm(0.01)), step)
    member, sp = ("SP", 1) if step == "setpoint" else ("Load", 0)
    pv = np.array(list(simulated_loop(model, gains, 0.01, 4000)(member)))
    time = 0.05 * np.arange(len(pv))
    assert np.abs(np.interp(time, predicted.time, predicted.pv) - pv).max() < 0.01
    assert predicted.iae == pytest.approx(np.trapezoid(np.abs(sp - pv), time), rel=0.01)
    outside = np.abs(pv - sp) > 0.02 * (sp or np.abs(pv).max())
    assert predicted.settling_time == pytest.approx(time[outside][-1], rel=0.02)
