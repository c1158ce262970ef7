"""Ordinary logs of every length, period and speed: each ends in a right model or a refusal."""

from typing import NamedTuple

import numpy as np
import pytest

from tuning_core import IdentificationError, Trend, identify


class Log(NamedTuple):
    """One lag and a dead time, in samples. OP steps up after a tenth of the log, and back."""

    rows: int
    lag: float
    delay: float
    period: float = 1.0
    jitter: float = 0.0
    gain: float = 2.0
    start: float = 0.0

    def trend(self):
        random = np.random.default_rng(self.rows)
        samples = np.arange(self.rows) + self.jitter * random.uniform(-1, 1, self.rows)
        up, back = samples[self.rows // 10], samples[self.rows * 11 // 20]
        op = 40 + 5.0 * ((samples >= up) & (samples < back))
        change = self.step_response(samples - up) - self.step_response(samples - back)
        pv = 5 * self.gain * (3 + change + 0.01 * random.normal(size=self.rows))
        return Trend(self.start + self.period * samples, op, pv)

    def step_response(self, since):
        return 1 - np.exp(-np.maximum(since - self.delay, 0) / self.lag)

    def assert_is(self, model):
        assert model.gain == pytest.approx(self.gain, rel=0.1), self
        assert model.total_time == pytest.approx((self.lag + self.delay) * self.period, 0.1), self


def random_log(seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    rows = int(between(300, 40_000))
    lag = between(5, rows / 12)
    return Log(
        rows,
        lag,
        delay=lag * between(0.02, 1),
        period=between(0.001, 600),
        jitter=random.choice([0, 0.02, 0.4]),
        gain=random.choice([-1, 1]) * between(1e-4, 1e4),
        start=random.choice([0, 1.8e9]),
    )


@pytest.mark.parametrize(
    "log",
    [
        pytest.param(Log(3600, 60, 3), id="an hour by the second"),
        pytest.param(Log(3001, 20, 3), id="one row more than is fitted at once"),
        pytest.param(Log(20_000, 30, 5, period=0.1, jitter=0.3), id="jitter"),
    ],
)
def test_a_long_log_of_a_quick_loop_is_fitted(log):
    log.assert_is(identify(log.trend()).model)


def test_each_plain_log_ends_in_a_right_model_or_rarely_a_refusal():
    refused = []
    for log in map(random_log, range(24)):
        try:
            log.assert_is(identify(log.trend()).model)
        except IdentificationError as error:
            refused.append((log, error))
    assert len(refused) <= 1, refused
