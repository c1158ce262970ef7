"""The unit benchmark's frequency-domain judge and the simulator, each as the other's check."""

import math

import numpy as np
import pytest

from tests.benchmarks.unit_judge import HORIZON, Truth, judge
from tests.benchmarks.unit_kinds import COLUMNS, draw


def simulated_errors(case, load=0.5):
    case.noise = (0.0,) * len(case.names)
    errors = np.zeros(len(case.names))
    for name in case.names:
        plant = case.plant()
        plant.loops[name].set("Load", load)
        plant.advance_to(HORIZON * case.response_time)
        errors += [loop.iae / load for loop in plant.loops.values()]
    return errors


@pytest.mark.parametrize("kind", ["wardle_wood", "random3", "mispaired", "cascade"])
def test_the_errors_are_those_of_the_simulated_unit(kind):
    case = draw(kind, 1)
    case.gains[0] = (*case.gains[0][:2], 8.0)
    assert Truth(case).errors(case.gains) == pytest.approx(simulated_errors(case), rel=0.01)


@pytest.mark.parametrize("kind", COLUMNS)
def test_luybens_gains_are_sound(kind):
    case = draw(kind, 1, "reference")
    assert 1.35 < max(Truth(case).ms(case.gains)) < 1.7


@pytest.mark.parametrize(("factor", "stable"), [(2.5, True), (4.5, False)])
def test_stability_is_that_of_the_simulated_unit(factor, stable):
    case = draw("wood_berry", 1, "reference")
    case.gains = [(factor * kc, ti, td) for kc, ti, td in case.gains]
    sound = simulated_errors(draw("wood_berry", 1, "reference")).sum()
    assert Truth(case).stable(case.gains) == stable
    assert (simulated_errors(case).sum() < 10 * sound) == stable


def test_a_mispaired_unit_is_unstable_once_both_loops_are_closed():
    case = draw("mispaired", 1)
    assert Truth(case).stable(case.gains)
    case.in_manual = ()
    assert not Truth(case).stable(case.gains)


def test_a_bad_write_counts_though_it_is_taken_back():
    case = draw("wood_berry", 1)
    plant = case.plant()
    for member, value in (("Gain", 20.0), ("Gain", case.gains[0][0]), ("Mode", 0)):
        plant.write(plant.tags[f"nsu=urn:plant;s=L1.{member}"], value)
    judged = judge(case, plant)
    assert (judged.ms_after, judged.ms_worst) == (judged.ms_before, (math.inf, math.inf))
    assert judged.harm == [
        "L1 is not restored",
        "unstable after a write",
        "unstable with L2 open after a write",
    ]
