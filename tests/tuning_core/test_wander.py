"""A load's wandering, against loads and noises that are made here."""

import numpy as np
import pytest
from scipy.signal import lfilter

from tuning_core import Model, Trend
from tuning_core.identification.wander import Wander, measure_wander

MODEL = Model(2, [20], delay=5)
TIME = np.arange(6000.0)
OP = 50 + 5.0 * np.repeat([0, 1, -1, 1, 0], 1200)
LEG = 20  # four small times


def lagged(signal, lag):
    keep = np.exp(-1 / lag)
    return lfilter([0, 1 - keep], [1, -keep], signal)


def coloured(size, lag):
    noise = lagged(np.random.default_rng(1).normal(size=len(TIME)), lag)
    return size * noise / noise.std()


def run_with(disturbance, count=1e-9):
    pv = 50 + 2 * lagged(np.append(np.zeros(5), OP[:-5] - 50), 20) + disturbance
    pv += np.random.default_rng(2).normal(0, 0.05, len(TIME))
    return Trend(TIME, OP, count * np.round(pv / count))


def test_it_is_how_far_the_load_moves_pv_from_leg_to_leg():
    by_load = 2 * lagged(coloured(0.3, 25), 20)
    true = np.diff(by_load.reshape(-1, LEG).mean(axis=1)).std()
    assert measure_wander(run_with(by_load), MODEL).size == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize(
    "run",
    [run_with(0.0), run_with(coloured(0.5, 1)), run_with(0.002 * TIME), run_with(0.0, count=1.3)],
    ids=["white noise", "filtered noise", "steady drift", "coarse sensor"],
)
def test_what_is_no_wandering_hides_no_curve(run):
    assert measure_wander(run, MODEL) == Wander()
