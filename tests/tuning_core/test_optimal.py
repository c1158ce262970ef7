"""`optimal` against the benchmark's independent judge and its own search for the least IAE."""

from dataclasses import replace

import pytest

from tests.benchmarks.judge import SCANS_IN_R, Judge
from tests.benchmarks.plants import PLANTS
from tests.benchmarks.records import record
from tuning_core import (
    Algorithm,
    Model,
    Pair,
    Process,
    Tuning,
    compute_margins,
    identify,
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
