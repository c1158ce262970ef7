"""Known answers: the papers' own tables, and values worked out from their equations elsewhere."""

import numpy as np
import pytest
from scipy import signal

from tuning_core import Algorithm, DesignError, Model, Pair, Tuning, recommend
from tuning_core.methods.flatness import Flatness
from tuning_core.methods.mo_pi import pi_from_coefficients, pi_from_factors
from tuning_core.methods.mo_pid import enhanced_r1, monotonic_r1


def design(model, method, scan=0.0, series=False, **options):
    tuning = Tuning(method=method, **({"goal": "tracking"} | options))
    return recommend(model, tuning, Algorithm(scan, filter_n=0, series=series))


def full_pid(eta, correction):
    return design(Model(1, [eta], delay=1), "mo", controller="pid", correction=correction)


@pytest.mark.parametrize(
    ("eta", "corrections", "ki", "kp", "kd", "ms"),
    [
        (1, "none simplified enhanced", 0.76014, 1.02027, 0.26182, 1.817),
        (0.2, "none simplified", 0.82705, 0.49247, 0.08682, 1.882),
        (0.2, "enhanced", 0.76951, 0.42342, 0.05932, 1.811),
        (0.05, "none", 0.89699, 0.44184, 0.06651, np.inf),
        (0.05, "simplified", 0.78402, 0.32322, 0.02500, 2.000),
        (0.05, "enhanced", 0.75038, 0.28790, 0.01264, 1.798),
    ],
)
def test_cvejn_2016_pid_and_its_corrections(eta, corrections, ki, kp, kd, ms):
    for correction in corrections.split():
        found = full_pid(eta, correction)
        assert found.gains.terms == pytest.approx((kp, ki, kd), abs=6e-6)
        assert found.verdict.margins.ms == pytest.approx(ms, abs=6e-4)
        assert found.verdict.accepted == (ms <= 2)


@pytest.mark.parametrize("eta", [1e-3, 0.5, 7, 1e3, 1e5])
def test_cvejn_2016_equations_14_to_17(eta):
    polynomials = ([180, 240, 135, 42, 7], [180, 180, 75, 15], [60, 60, 27, 7, 1])
    expected = [
        np.polyval(each, eta) / 16 / np.polyval([15, 15, 6, 1], eta) for each in polynomials
    ]
    assert full_pid(eta, "none").gains.terms == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("correction", "eta"), [("simplified", 0.161294), ("enhanced", 0.291455)])
def test_cvejn_2016_thresholds(correction, eta):
    above, below = eta + 2e-6, eta - 2e-6
    assert full_pid(above, correction).gains == full_pid(above, "none").gains
    assert full_pid(below, correction).gains.kd < full_pid(below, "none").gains.kd


@pytest.mark.parametrize("eta", [0.01, 0.05, 0.2, 0.29])
def test_the_general_correction_reproduces_equation_40_on_one_lag(eta):
    flatness = Flatness(Model(1, [eta], delay=1))
    found = flatness.gains(monotonic_r1(flatness, flatness.optimal_r1()))
    assert found.kd == pytest.approx(enhanced_r1(eta), rel=1e-5)


def test_cvejn_2016_several_lags():
    found = design(Model(1, [1, 0.5, 0.2], delay=0.7), "mo", controller="pid", correction="none")
    assert found.gains.terms == pytest.approx((1.103597, 0.668165, 0.443359), abs=1e-6)


def test_a_pid_is_redesigned_for_a_series_block():
    model = Model(1, [1, 1, 1, 1])
    assert not design(model, "mo", controller="pid").gains.has_series_form
    found = design(model, "mo", controller="pid", series=True)
    assert found.gains.ideal().ti == pytest.approx(4 * found.gains.ideal().td, rel=1e-4)
    assert found.verdict.margins.min_real == pytest.approx(-0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("plant", "kp", "ki", "ms", "min_real", "reason"),
    [
        ((0.5, 1, 0.2, 0), 0.72368, 0.81579, 1.451, -0.5, None),
        ((0.5, 1, 0.5, 0.5), 0.26119, 0.38060, 1.677, -0.5, None),
        ((0, 1, 0.8, 2), 0.16549, 0.22183, 1.795, -0.5, None),
        ((0, 1, 0.8, 0), -0.375, 0.125, 1.926, -0.5, "differ in sign"),
        ((1, 0.1, 1, 0), 4.95045, 4.95495, 2.335, -0.660, "Ms is 2.3"),
    ],
)
def test_cvejn_2024_plants(plant, kp, ki, ms, min_real, reason):
    lag, time, alpha, delay = plant
    model = Model(1, [lag], [Pair(time, alpha)], delay=delay)
    for rule in (pi_from_factors, pi_from_coefficients):
        assert rule(model).terms == pytest.approx((kp, ki, 0), abs=6e-6)
    found = design(model, "mo")
    margins = found.verdict.margins
    assert (margins.ms, margins.min_real) == pytest.approx((ms, min_real), abs=1e-3)
    assert bool(found.warnings) == (alpha > 0.5)
    assert reason in found.verdict.reasons[0] if reason else found.verdict.accepted


def test_a_zero_voids_the_guarantee_but_not_the_flatness():
    model = Model(2, [3, 1], lead=-1, delay=0.5)
    found = design(model, "mo")
    low = np.array([0.01, 0.02])
    loop = model.frequency_response(low) * (found.gains.kp + found.gains.ki / (1j * low))
    excess = loop.real + 0.5
    assert excess[1] / excess[0] == pytest.approx(2**4, rel=0.01)
    assert "zero" in found.warnings[0]


@pytest.mark.parametrize(
    ("controller", "goal", "ms", "gain", "phase"),
    [
        ("pi", "tracking", 1.590, 3.142, 61.35),
        ("pid", "tracking", 1.798, 2.369, 60.10),
        ("pi", "disturbance", 1.770, 2.890, 42.02),
        ("pid", "disturbance", 1.955, 2.235, 41.04),
    ],
)
def test_cvejn_2011_margins(controller, goal, ms, gain, phase):
    found = design(Model(1, [1e6], delay=1), "mo-cancellation", controller=controller, goal=goal)
    margins = found.verdict.margins
    assert (margins.ms, margins.gain) == pytest.approx((ms, gain), abs=2e-3)
    assert margins.phase == pytest.approx(phase, abs=0.06)


@pytest.mark.parametrize(
    ("controller", "goal", "series"),
    [
        ("pi", "tracking", (-1.25, 10, 0)),
        ("pid", "tracking", (-1.875, 10, 2 / 3)),
        ("pi", "disturbance", (-1.25, 1 / (1 / 11.8 + 0.1), 0)),
        ("pid", "disturbance", (-1.875, 1 / (1 / 7.8 + 0.1), 2 / 3)),
    ],
)
def test_cvejn_2011_tables(controller, goal, series):
    found = design(Model(-2, [10], delay=2), "mo-cancellation", controller=controller, goal=goal)
    assert found.gains.series() == pytest.approx(series)


def test_cvejn_2011_lead_lag_for_a_very_slow_load():
    model = Model(2, [3], delay=1)
    found = design(model, "mo-cancellation", goal="disturbance", disturbance_lag=1e6)
    assert found.gains == design(model, "mo-cancellation").gains
    assert found.compensator.lead == pytest.approx(5.9, rel=1e-4)
    assert found.compensator.margins.ms == pytest.approx(1.770, abs=2e-3)
    assert "advice" in found.warnings[0]


@pytest.mark.parametrize(
    ("controller", "lags", "overshoot"),
    [
        ("i", [10], 4.75),
        ("p", [10], 4.74),
        ("pi", [10, 4], 5.42),
        ("pd", [10, 4], 5.42),
        ("pid", [10, 4, 2], 6.63),
    ],
)
def test_viteckova_rows_on_a_sampled_loop(controller, lags, overshoot):
    model = Model(1.5, lags, integrating="i" not in controller)

    def simulated(period):
        kp, ki, kd = design(model, "mo-digital", period, controller=controller).gains.terms
        poles = [-1 / lag for lag in lags] + [0] * model.integrating
        plant = signal.zpk2ss([], poles, model.gain / np.prod(lags))
        a, b, c, _, _ = signal.cont2discrete(plant, period)
        state, total, last, peak = np.zeros(len(a)), 0.0, 0.0, 0.0
        for _ in range(round(100 / period)):
            error = 1 - c[0] @ state
            total, peak = total + error * period, max(peak, -error)
            state = a @ state + b[:, 0] * (kp * error + ki * total + kd * (error - last) / period)
            last = error
        return 100 * peak

    assert 4.25 < simulated(0.02) < 4.45
    assert simulated(0.6) == pytest.approx(overshoot, abs=0.01)


DEMIROGLU = [  # phase margin; kp and ki of Table 1; kp and ki of Table 2
    (30, 1.524059254728363, 38.310890603165092, 0.951706372124047, 1.046066432526389),
    (35, 1.852161161722366, 36.836800934673008, 1.039255538940336, 0.959139158194384),
    (40, 2.166167003910174, 35.082360968399527, 1.118895343585638, 0.864912255724463),
    (45, 2.463687007230828, 33.060923051847794, 1.190019679058772, 0.764102848740180),
    (50, 2.742456864811567, 30.787871548140370, 1.252087246220741, 0.657478157699069),
    (55, 3.000354969710362, 28.280505751726466, 1.304625673408020, 0.545849660881703),
    (60, 3.235418561625795, 25.557908230305681, 1.347235111466145, 0.430066918551990),
]


@pytest.mark.parametrize("row", DEMIROGLU)
@pytest.mark.parametrize("gain", [1, -4])
def test_demiroglu_tables(row, gain):
    for lag, delay, crossover, expected in [(0.4, 0.01, 10, row[1:3]), (1, 1, 1, row[3:])]:
        model = Model(gain, [lag], delay=delay)
        found = design(model, "phase-margin", crossover=crossover, phase_margin=row[0])
        assert found.gains.scaled(gain).terms[:2] == pytest.approx(expected, rel=1e-11)
        assert found.verdict.margins.phase == pytest.approx(row[0], abs=0.02)


@pytest.mark.parametrize(("wanted", "ms"), [(30, 3.25), (60, 2.90)])
def test_a_phase_margin_alone_is_not_robustness(wanted, ms):
    found = design(Model(1, [1], delay=1), "phase-margin", crossover=1, phase_margin=wanted)
    assert found.verdict.margins.ms == pytest.approx(ms, abs=0.006)
    assert not found.verdict.accepted


def test_an_impossible_phase_margin_names_the_feasible_range():
    with pytest.raises(DesignError, match=r"0\.0° to 77\.7°"):  # 180° − 45° − 1 rad
        design(Model(1, [1], delay=1), "phase-margin", crossover=1, phase_margin=85)


FOPDT, RAMP = Model(2, [10], delay=1), Model(0.5, delay=2, integrating=True)
SKOGESTAD_E1 = Model(1, [1, 0.2])


@pytest.mark.parametrize(
    ("method", "controller", "model", "ideal"),
    [
        ("simc", "pi", FOPDT, (2.5, 8, 0)),
        ("simc", "pi", SKOGESTAD_E1, (5.5, 0.8, 0)),
        ("simc", "pid", Model(1, [4, 2], delay=1), (3, 6, 4 / 3)),
        ("simc", "pi", RAMP, (0.5, 16, 0)),
        ("amigo", "pi", FOPDT, (1.41178, 6.07687, 0)),
        ("amigo", "pid", FOPDT, (2.35, 4.2, 0.485437)),
        ("amigo", "pi", RAMP, (0.35, 26.8, 0)),
        ("amigo", "pid", RAMP, (0.45, 16, 1)),
        ("lambda", "pi", FOPDT, (5 / 11, 10, 0)),
        ("lambda", "pid", FOPDT, (0.5, 10.5, 10 / 21)),
        ("lambda", "pi", RAMP, (0.4375, 14, 0)),
    ],
)
def test_textbook_rules_worked_by_hand(method, controller, model, ideal):
    assert design(model, method, controller=controller).gains.ideal() == pytest.approx(ideal, 1e-5)
