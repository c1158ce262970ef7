import numpy as np
import pytest
from scipy.signal import lfilter

from tuning_core import (
    Algorithm,
    Gains,
    Model,
    Pair,
    Process,
    Trend,
    Tuning,
    compare,
    identify,
    judge,
    recommend,
)

LEVELS = (0, 5, -5, 0, 5, 0, -2.5, 2.5, -5, 0)
LAG = 20.0


def trend_of(before=lambda u: u, after=lambda y: y, noise=0.02, seed=1):
    """A lag of 20 s and 4 s of dead time between two curves, with OP about 50."""
    moves = np.repeat(np.array(LEVELS, dtype=float), 40)
    pole = np.exp(-1 / LAG)
    linear = lfilter([0, 0, 0, 0, 0, 1 - pole], [1, -pole], before(moves))
    pv = 30 + after(linear) + np.random.default_rng(seed).normal(0, noise, len(moves))
    return Trend(np.arange(len(moves), dtype=float), 50 + moves, pv)


def test_an_equal_percentage_valve_gives_its_rangeability():
    growth = np.log(50) / 100
    found = identify(trend_of(before=lambda u: np.expm1(growth * u) / growth), is_test=True)
    curve = found.nonlinearity.curve
    assert (curve.side, curve.knee) == ("op", None)
    assert curve.gain(82) == pytest.approx(3.5, rel=0.1)
    assert found.model.gain == pytest.approx(1, rel=0.03)
    assert not found.upsets


def test_a_split_range_gives_its_knee_and_a_table_that_straightens_it():
    found = identify(trend_of(before=lambda u: u + 3 * np.maximum(u - 2, 0)), is_test=True)
    [finding] = found.findings
    assert finding.code == "nonlinear"
    assert finding.figures["knee"] == pytest.approx(52, abs=0.1)
    for row in finding.figures["table"]:
        move = row["op"] - 50
        assert row["linear"] - 50 == pytest.approx(move + 3 * max(move - 2, 0), abs=0.3)
        assert row["gain"] * row["schedule"] == pytest.approx(found.model.gain)


def test_a_titration_curve_is_put_on_the_pv_side():
    found = identify(trend_of(after=lambda y: -10 * np.log(1 - y / 10)), is_test=True)
    assert found.nonlinearity.curve.side == "pv"
    assert found.nonlinearity.curve.growth == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize("noise", [0.01, 0.1, 0.4])
def test_noise_is_no_curve(noise):
    for seed in range(3):
        found = identify(trend_of(noise=noise, seed=seed), is_test=True)
        assert (found.nonlinearity, found.elsewhere, found.findings) == (None, (), ())


def test_the_gate_and_the_search_hold_at_the_steepest_duty():
    here, steep = Model(1, [20], delay=4), Model(3.5, [20], delay=4)
    process = Process(here, elsewhere=[steep])
    [reason] = judge(process, Gains(1.2, 0.06)).reasons[:1]
    assert reason.code == "fails_at_another_duty"
    gains = recommend(process).gains
    assert judge(steep, gains).accepted
    assert gains.ki == pytest.approx(recommend(steep).gains.ki, rel=0.2)


def test_a_comparison_shows_where_bolder_gains_do_worse():
    process = Process(Model(1, [20], delay=4), elsewhere=[Model(4, [20], delay=4)])
    comparison = compare(process, Gains(0.6, 0.03), Gains(2.4, 0.12))
    assert comparison.error_ratio == pytest.approx(0.25, rel=0.05)  # IAE = 1 / ki
    assert comparison.worst_error_ratio == np.inf
    assert comparison.old.passes_gate
    assert not comparison.new.passes_gate


@pytest.mark.parametrize("method", ["auto", "optimal"])
def test_a_resonant_process_gets_an_integral_time_that_a_block_can_run(method):
    model = Model(1, pairs=[Pair(2.0, 6.0)], delay=1.0)
    advice = recommend(model, Tuning(method=method), Algorithm(scan=0.1))
    assert advice.verdict.accepted
    assert advice.gains.ideal().ti >= 0.2
