"""`optimal` against the benchmark's independent judge and its own search for the least IAE."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.benchmarks import bounds
from tests.benchmarks.judge import SCANS_IN_R, Judge
from tests.benchmarks.plants import PLANTS, Plant
from tests.benchmarks.records import OP, WHITE_NOISE, record
from tuning_core import (
    Algorithm,
    Model,
    Pair,
    Process,
    Tuning,
    compute_margins,
    identify,
    predict,
    recommend,
)

HEATER = Model(2, [80], delay=20)
OPTIMAL = Tuning(method="optimal")


def model_of(plant):
    keys = plant.keys()
    return Model(**keys | {"pairs": [Pair(**pair) for pair in keys["pairs"]]})


def advise(process, plant, **keys):
    return recommend(process, replace(OPTIMAL, **keys), Algorithm(plant.scale / SCANS_IN_R))


@pytest.mark.parametrize("controller", ["pi", "pid"])
@pytest.mark.parametrize("plant", PLANTS[7::25], ids=lambda plant: plant.name)
def test_on_a_known_plant_it_reaches_the_least_iae(plant, controller):
    model = model_of(plant)
    gains, judge = advise(Process(model), plant, controller=controller).gains.terms, Judge(plant)
    assert judge.ms(gains) < 1.61
    assert judge.iae(gains) < 1.04 * judge.least_iae(controller)


def test_the_target_holds_on_every_plausible_model_and_the_result_repeats():
    plant = PLANTS[12]
    found = identify(record(plant, 1))
    advice = advise(found, plant, target_ms=1.4)
    block = Algorithm(plant.scale / SCANS_IN_R)
    worst = max(compute_margins(model, advice.gains, block).ms for model in found.plausible)
    assert 1.38 < worst <= 1.4
    assert advise(found, plant, target_ms=1.4).gains == advice.gains


def test_the_noise_limit_holds():
    process, tuning = Process(HEATER, noise=0.1), replace(OPTIMAL, controller="pid")
    free = recommend(process, tuning, Algorithm(1))
    limited = recommend(process, replace(tuning, max_op_noise=0.3), Algorithm(1))
    assert limited.verdict.accepted
    assert 0.1 * limited.verdict.margins.noise_gain <= 0.3 < 0.1 * free.verdict.margins.noise_gain


def test_a_series_block_gets_gains_that_it_can_hold():
    tuning = replace(OPTIMAL, controller="pid")
    advice = recommend(Process(Model(1, [5, 5, 5])), tuning, Algorithm(0.1, series=True))
    _, ti, td = advice.gains.ideal()
    assert advice.verdict.accepted
    assert 0 < td <= ti / 4 * 1.0001


@pytest.mark.parametrize("goal", ["disturbance", "tracking"])
def test_a_reverse_process_gets_the_mirrored_gains(goal):
    tuning = replace(OPTIMAL, goal=goal)
    up, down = (recommend(Process(replace(HEATER, gain=k)), tuning, Algorithm(1)) for k in (2, -2))
    assert down.gains.terms == pytest.approx([-term for term in up.gains.terms])


@pytest.mark.parametrize("plant", PLANTS[3::10], ids=lambda plant: plant.name)
def test_the_judge_and_the_product_agree_on_ms(plant):
    advice = advise(Process(model_of(plant)), plant, method="simc")
    assert Judge(plant).ms(advice.gains.terms) == pytest.approx(
        advice.verdict.margins.ms, rel=0.005
    )


@pytest.mark.parametrize("method", ["auto", "optimal"])
def test_an_unlikely_model_is_kept_within_the_gate_but_not_at_the_target(method):
    harsh, tuning = replace(HEATER, delay=40), Tuning(method=method)
    heedless = recommend(HEATER, tuning).gains
    heedful = recommend(Process(HEATER, unlikely=[harsh]), tuning).gains
    assert compute_margins(harsh, heedless).ms > 2.2
    assert 1.9 < compute_margins(harsh, heedful).ms <= 2


@pytest.mark.parametrize(
    ("name", "seed"), [("P1 T=0.02", 11), ("P1 T=10", 11), ("P7 T=10 L=1", 11), ("P1 T=4", 12)]
)
def test_a_resonance_or_jump_that_no_record_could_show_does_not_forbid_the_derivative(name, seed):
    plant = next(plant for plant in PLANTS if plant.name == name)
    advice, judge = advise(identify(record(plant, seed)), plant, controller="pid"), Judge(plant)
    assert advice.method == "optimal"
    assert judge.iae(advice.gains.terms) < 1.25 * judge.least_iae("pid")


def test_a_record_whose_noise_hides_the_dead_time_still_gets_safe_gains():
    plant = next(plant for plant in PLANTS if plant.name == "P7 T=10 L=0.3")
    found = identify(record(plant, 13))
    assert max(model.delay for model in found.plausible) < plant.delay
    assert Judge(plant).ms(advise(found, plant, controller="pid").gains.terms) < 2


@pytest.mark.parametrize(
    ("model", "block", "keys"),
    [
        (HEATER, Algorithm(1), {"min_phase_margin": 65}),
        (HEATER, Algorithm(1), {"min_gain_margin": 5, "controller": "pid"}),
        (Model(1, [110, 66], delay=0.8), Algorithm(0, 5, True), {"controller": "pid"}),
        (Model(1, [18, 1.2], lead=-15, delay=0.5), Algorithm(1.6), {}),
        (Model(1, [134]), Algorithm(0.3), {"goal": "tracking"}),
        (Model(1, [5], delay=0.04), Algorithm(0, 0), {"controller": "pid", "max_op_noise": 0.5}),
    ],
    ids=["phase margin", "gain margin", "series", "inverse", "no dead time", "unfiltered"],
)
def test_whichever_limit_binds_it_does_at_least_as_well_as_auto(model, block, keys):
    tuning, process = Tuning(target_ms=1.9, max_ms=1.9, **keys), Process(model, noise=1.0)
    plain = recommend(process, tuning, block)
    best = recommend(process, replace(tuning, method="optimal"), block)
    step = "load" if tuning.goal == "disturbance" else "setpoint"
    errors = [getattr(predict(model, each.gains, block), step).iae for each in (best, plain)]
    assert (best.method, best.verdict.accepted) == ("optimal", True)
    assert errors[0] < 1.01 * errors[1]


def test_the_benchmarks_bound_on_a_gain_is_that_of_two_means():
    """With a dead time and all but no lag, the gain is one level less the other."""
    plant = Plant("delay", (1e-4,), 0.995)
    of_the_gain = np.array([bounds.NUDGE, 0, 0, 0])
    expected = WHITE_NOISE * math.sqrt(1 / 500 + 1 / 600)
    assert bounds.deviation(plant, of_the_gain, OP) == pytest.approx(expected, rel=0.02)
