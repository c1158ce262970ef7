import numpy as np
import pytest
from scipy.signal import lfilter, sawtooth, square

from tests.benchmarks.diagnosis import CYCLING, QUIET, measure
from tuning_core import Model, Process, Trend
from tuning_core.diagnose.agreement import find_unrest
from tuning_core.diagnose.cycling import diagnose_cycling
from tuning_core.diagnose.drift import model_drift
from tuning_core.diagnose.oscillation import find_oscillation
from tuning_core.diagnose.variation import harris_index

TIME = np.arange(3600.0)
NOISE = np.random.default_rng(1).normal(size=len(TIME))
ZERO = np.zeros_like(TIME)


@pytest.mark.parametrize("period", [7, 45, 400])
def test_a_sine_in_noise_gives_its_period_and_amplitude(period):
    found = find_oscillation(2 * np.sin(2 * np.pi * TIME / period) + NOISE / 2, spacing=3)
    assert found == pytest.approx((3 * period, 2), rel=0.1)


@pytest.mark.parametrize(
    "error", [ZERO, NOISE, NOISE[:5], TIME, NOISE.cumsum(), np.sin(TIME / 9) * np.exp(-TIME / 300)]
)
def test_what_is_no_lasting_cycle(error):
    assert find_oscillation(error, 1) is None


@pytest.mark.parametrize("delay", [0, 2, 10])
def test_harris_index_of_a_first_order_error(delay):
    error = lfilter([1], [1, -0.9], NOISE)
    assert harris_index(error, 1, delay) == pytest.approx(1 - 0.81 ** (delay + 1), abs=0.05)


def test_harris_index_needs_a_long_record_that_varies():
    assert harris_index(ZERO, 1, 0) is harris_index(NOISE, 1, 500) is None


def test_a_square_cycle_is_stiction_unless_a_limit_or_the_setpoint_makes_it():
    pv, op = square(TIME / 12) + NOISE / 10, sawtooth(TIME / 12, 0.5)
    assert diagnose_cycling(pv, ZERO, op, 1, 0).stiction
    assert diagnose_cycling(pv, ZERO, op, 1, 0.3).stiction is None
    assert diagnose_cycling(pv, square(TIME / 12 + 1), op, 1, 0).stiction is None


def test_drift_is_what_the_doubts_leave():
    before = Process(Model(2, [10]), [Model(2.2, [10])])
    assert model_drift(before, Process(Model(3, [10])), 0.1) == pytest.approx(0.4)
    assert model_drift(before, Process(Model(2.1, [10])), 0.1) == 0


def test_simulated_loops_are_told_apart():
    """The benchmark on too few seeds to hold it to its 90 % for stiction."""
    shares = measure(range(10))
    assert np.mean([shares[kind][0] for kind in CYCLING]) >= 0.9
    assert np.mean([shares[kind][0] for kind in QUIET]) <= 0.05
    assert shares.pop("stiction")[1] >= 0.8
    assert np.mean([share[1] for share in shares.values()]) <= 0.05


@pytest.mark.parametrize(("swing", "is_found"), [(0.0, False), (1.0, True)])
def test_a_masters_noise_is_no_swing_of_its_slave(swing, is_found):
    time, random = np.arange(500.0), np.random.default_rng(1)
    sp = 50 + random.normal(0, 0.12, len(time))
    pv = 50 + swing * np.sin(time / 10) + random.normal(0, 0.04, len(time))
    assert bool(find_unrest(Trend(time, np.zeros(len(time)), pv, sp), noise=0.04)) == is_found
