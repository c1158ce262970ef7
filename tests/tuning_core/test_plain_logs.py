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


def one_step(rows, at):
    """The trend's columns for gain 2, lag 30 s and dead time 4 s, logged each second."""
    time = np.arange(float(rows))
    noise = 0.05 * np.random.default_rng(1).normal(size=rows)
    return time, 5.0 * (time >= at), 10 * Log(rows, 30, 4).step_response(time - at) + noise


@pytest.mark.parametrize("at", [5, 8500, 8850])
def test_a_step_near_either_end_of_a_long_log_is_found(at):
    Log(9000, 30, 4).assert_is(identify(Trend(*one_step(9000, at))).model)


@pytest.mark.parametrize("breaks_off_at", [60, 480])
def test_a_logger_that_was_off_for_days_does_not_hide_the_test(breaks_off_at):
    time, op, pv = one_step(600, 200)
    found = identify(Trend(time + 1e6 * (time > breaks_off_at), op, pv))
    Log(600, 30, 4).assert_is(found.model)
    assert [warning.code for warning in found.warnings] == ["cut_at_outage"]


def test_a_response_that_fell_into_a_gap_is_refused():
    time, op, pv = one_step(9000, 3000)
    with pytest.raises(IdentificationError) as refusal:
        identify(Trend(time, op, np.where((time > 450) & (time < 6300), np.nan, pv)))
    assert refusal.value.reason.code == "response_not_recorded"
