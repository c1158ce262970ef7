"""Margins in the awkward cases, and what the gate and `auto` make of them."""

import math

import numpy as np
import pytest

from simulators import Plant, PlantSpec
from tests.benchmarks.plants import PLANTS
from tuning_core import (
    Algorithm,
    Gains,
    Model,
    Pair,
    Process,
    Tuning,
    compute_margins,
    judge,
    predict,
    recommend,
)

FOPDT = Model(2, [10], delay=2)


def test_no_crossover():
    margins = compute_margins(Model(1, [1]), Gains(0.5))
    assert (margins.stable, margins.gain, margins.phase) == (True, math.inf, math.inf)


@pytest.mark.parametrize(("kp", "stable"), [(0.8, True), (1.2, False), (-0.8, True), (-1.2, False)])
def test_a_loop_gain_that_does_not_roll_off(kp, stable):
    margins = compute_margins(Model(1, delay=1), Gains(kp))
    assert margins.stable == stable
    assert not stable or (margins.ms, margins.gain) == pytest.approx((5, 1.25), rel=1e-3)


def test_several_crossovers_agree_with_the_roots():
    model, seen = Model(1, [1], [Pair(0.02, 100)]), set()
    for kp in np.geomspace(0.05, 5, 25):
        denominator = np.polymul([1, 1, 0], [0.04, 0.02, 1])
        stable = (np.roots(np.polyadd(denominator, [kp, 0.1])).real < 0).all()
        assert compute_margins(model, Gains(kp, 0.1)).stable == stable
        seen.add(stable)
    assert seen == {True, False}


def test_an_integrator_has_a_gain_margin_both_ways():
    model, gains = Model(1, [1], delay=0.01, integrating=True), Gains(10, 15, 5)
    margins = compute_margins(model, gains, Algorithm(filter_n=0))
    for factor in (margins.gain, 1 / margins.gain_reduction):
        near = [gains.scaled(factor**power) for power in (0.98, 1.02)]
        assert [compute_margins(model, g, Algorithm(filter_n=0)).stable for g in near] == [1, 0]


def test_the_delay_margin_is_where_stability_ends():
    gains = Gains(1.25, 0.125)
    assert compute_margins(FOPDT, gains).delay == pytest.approx(2 * math.pi - 2)
    assert compute_margins(Model(2, [10], delay=6.27), gains).stable
    assert not compute_margins(Model(2, [10], delay=6.29), gains).stable


def test_the_noise_gain_is_what_the_simulated_block_shows():
    loop = {
        "process": {"gain": 2, "lags": [10], "delay": 2, "noise": 0.1},
        "gains": {"gain": 1.5, "integral": 8, "derivative": 0.7},
    }
    plant, op = Plant(PlantSpec.model_validate({"loops": {"L": loop}})), []
    for scan in range(20_000):
        plant.advance_to(0.1 * scan)
        op.append(plant.loops["L"].get("OP"))
    margins = compute_margins(FOPDT, Gains.from_ideal(1.5, 8, 0.7), Algorithm(0.1))
    assert 0.1 * margins.noise_gain == pytest.approx(np.std(op), rel=0.03)


@pytest.mark.parametrize(
    ("gains", "reason"),
    [
        (Gains(math.nan, 0.1), "not all finite"),
        (Gains(1, math.inf), "not all finite"),
        (Gains(), "all zero"),
        (Gains(-0.01, 0.01), "differ in sign"),
        (Gains(-0.1), "oppose the process gain"),
        (Gains(5, 0.5), "unstable"),
        (Gains(2.5, 0.25), "the gain margin is 1.57, below the limit of 2"),
    ],
)
def test_what_never_passes(gains, reason):
    assert reason in " ".join(judge(FOPDT, gains).reasons)


def test_one_plausible_model_can_refuse():
    verdict = judge(Process(FOPDT, [Model(2, [10], delay=4)]), Gains(1.25, 0.125))
    assert verdict.margins.ms < 2 < verdict.worst_ms
    assert "cannot rule out" in verdict.reasons[0]


@pytest.mark.parametrize("controller", ["pi", "pid"])
def test_auto_passes_on_every_benchmark_plant(controller):
    assert len(PLANTS) == 133
    for plant in PLANTS:
        model = Model(**plant.keys() | {"pairs": [Pair(*plant.pair)] if plant.pair else []})
        found = recommend(model, Tuning(controller=controller), Algorithm(plant.scale / 100))
        assert found.verdict.accepted, plant.name
        assert found.verdict.margins.ms > 1.35, f"{plant.name} is needlessly slow"


@pytest.mark.parametrize("controller", ["pi", "pid"])
@pytest.mark.parametrize(
    "model",
    [
        Model(1, [10]),
        Model(1, [10, 1]),
        Model(1, [3], lead=1),
        Model(1, delay=1),
        Model(1, [1], lead=-3),
        Model(1, pairs=[Pair(1, 0.8)]),
        Model(1, [1], integrating=True),
    ],
)
def test_auto_is_sensible_where_the_formulas_blow_up(model, controller):
    found = recommend(model, Tuning(controller=controller))
    response = predict(model, found.gains).setpoint
    assert found.verdict.accepted
    assert 0 < found.gains.kp < 100
    assert response.settling_time < 25 * model.total_time


@pytest.mark.parametrize("ratio", [0.001, 0.03, 1, 50])
def test_the_default_is_calm_at_any_ratio_of_dead_time_to_lag(ratio):
    model = Model(1, [1], delay=ratio)
    assert predict(model, recommend(model).gains).load.overshoot < 0.12  # Cvejn's Table 2: 0.09


def test_auto_slows_only_as_far_as_each_limit_demands():
    strict = recommend(FOPDT, Tuning(max_ms=1.3))
    assert 1.28 < strict.verdict.margins.ms <= 1.3
    quiet = recommend(Process(FOPDT, noise=1), Tuning(max_op_noise=0.5))
    assert 0.48 < quiet.verdict.op_noise <= 0.5
    assert "OP noise" in quiet.notes[1]
