"""A PV filter is in the loop like any lag, but the real PV is ahead of it."""

import numpy as np
import pytest

from tuning_core import Algorithm, Gains, Model, Tuning, compute_margins, predict, recommend

PROCESS, WITH_LAG = Model(2, [20], delay=3), Model(2, [20, 4], delay=3)
FILTERED, PLAIN = Algorithm(0.1, pv_filter=4), Algorithm(0.1)
GAINS = Gains(0.8, 0.05, 0)


@pytest.mark.parametrize("gains", [GAINS, Gains(1, 0.06, 2)])
def test_the_margins_are_those_of_one_more_lag(gains):
    seen, expected = (
        compute_margins(PROCESS, gains, FILTERED),
        compute_margins(WITH_LAG, gains, PLAIN),
    )
    for name in ("ms", "gain", "phase", "delay"):
        assert getattr(seen, name) == pytest.approx(getattr(expected, name), rel=1e-3)


@pytest.mark.parametrize("method", ["mo", "simc", "amigo"])
def test_a_named_method_counts_it_as_a_lag(method):
    tuning = Tuning(method=method)
    assert recommend(PROCESS, tuning, FILTERED).gains == recommend(WITH_LAG, tuning, PLAIN).gains


def test_the_setpoint_response_is_that_of_the_pv_ahead_of_the_filter():
    step, ops, pvs, filtered, integral = 0.01, [0.0] * 305, [0.0], 0.0, 0.0
    for _ in range(10_000):
        filtered += (pvs[-1] - filtered) * step / 4
        integral += (1 - filtered) * step
        ops.append(GAINS.kp * (1 - filtered) + GAINS.ki * integral)
        pvs.append(pvs[-1] + (2 * ops[-305] - pvs[-1]) * step / 20)
    response = predict(PROCESS, GAINS, FILTERED).setpoint
    predicted = np.interp(step * np.arange(len(pvs)), response.time, response.pv)
    assert np.abs(predicted - pvs).max() < 0.01


def test_a_negative_filter_is_refused():
    with pytest.raises(ValueError, match="pv_filter"):
        Algorithm(pv_filter=-1)
