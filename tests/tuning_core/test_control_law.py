"""A block's gains, measured from a loop that is simulated here step by step."""

import numpy as np
import pytest

from tuning_core import Algorithm, Gains, Trend
from tuning_core.diagnose.control_law import measure_law

GAINS, SCAN = Gains(0.4, 0.1, 0), 0.1


def closed_loop(seed):
    """Gain 1.5, lag 4 s and dead time 0.5 s, read at every fifth scan. SP moves in between."""
    noise = np.random.default_rng(seed).normal(0, 0.05, 1800)
    ops, rows, pv, integral = [0.0] * 6, [], 0.0, 0.0
    for scan, jitter in enumerate(noise):
        sp = 6.0 * (101 < scan <= 305 or 501 < scan <= 1103)
        pv += (1.5 * ops[-6] - pv) * SCAN / 4
        integral += (sp - pv - jitter) * SCAN
        ops.append(GAINS.kp * (sp - pv - jitter) + GAINS.ki * integral)
        rows.append((scan * SCAN, ops[-1], pv + jitter, sp))
    return Trend(*np.array(rows[::5]).T)


@pytest.mark.parametrize("seed", range(6))
def test_the_inverse_of_a_quiet_process_is_not_taken_for_the_block(seed):
    law = measure_law([closed_loop(seed)], GAINS, Algorithm(SCAN))
    assert 0.085 < law.ki.low < law.ki.high < 0.115
    assert 0.25 < law.kp.low < 0.4 < law.kp.high < 0.55


@pytest.mark.parametrize("seed", range(6))
def test_a_masters_noise_that_is_only_partly_read_does_not_fault_a_slaves_integral(seed):
    random = np.random.default_rng(seed)
    gains, time = Gains(4.0, 4 / 900, 0), 1.8 * np.arange(9000)
    sp = random.normal(0, 0.4, len(time))
    pv = 0.02 * np.sin(time / 2000) + random.normal(0, 0.01, len(time))
    op = gains.kp * (sp - pv) + gains.ki * 1.8 * np.cumsum(sp - pv)
    read = Trend(time[::10], op[::10], pv[::10], sp[::10])
    law = measure_law([read], gains, Algorithm(1.8))
    assert law.ki.low < gains.ki < law.ki.high


def test_one_change_of_pv_at_the_start_of_a_spell_does_not_fault_kp():
    time = SCAN * np.arange(80)
    error = np.where(np.arange(80) < 4, -0.5, -0.004)
    op = GAINS.kp * error + GAINS.ki * SCAN * np.cumsum(error)
    law = measure_law([Trend(time, op, 50 - error, np.full(80, 50.0))], GAINS, Algorithm(SCAN))
    assert law.kp.low < GAINS.kp < law.kp.high
