"""Ms of the sampled loop, against the simulator's block as it answers a sine."""

import numpy as np
import pytest

from simulators import Plant, PlantSpec
from tests.support.rig import BLOCK
from tuning_core import Algorithm, Gains, Model, Tuning, judge, recommend
from tuning_core.wording import GateReason

SCAN = Algorithm(scan=1.0)
ANGLES = np.pi * np.arange(1, 41) / 40  # each has a whole number of cycles in 80 scans


def pv_under_sines(process, gains, mode):
    kc, ti, td = gains.ideal()
    loop = {
        "process": process,
        "block": BLOCK | {"scan": 1.0},
        "gains": {"gain": kc, "integral": ti, "derivative": td},
        "start": {"mode": mode},
    }
    plant = Plant(PlantSpec.model_validate({"loops": {"L": loop}}))
    pvs = []
    for scan in range(800):
        plant.loops["L"].set("Load", float(np.cos(ANGLES * scan + ANGLES**2 * 40).sum()) / 20)
        plant.advance_to(scan + 1)
        pvs.append(plant.loops["L"].true_pv)
    return np.abs(np.fft.rfft(pvs[-80:])[1:])


def measured_ms(process, gains):
    closed, still = (pv_under_sines(process, gains, mode) for mode in ("auto", "manual"))
    return (closed / still)[still > 1e-3 * still.max()].max()


QUICK = [
    {"gain": 2, "lags": [3], "delay": 0},
    {"gain": 2, "lags": [3], "delay": 1},
    {"gain": 0.5, "lags": [12], "delay": 2},
    {"gain": 1, "lags": [10, 2], "delay": 0.6},
]


@pytest.mark.parametrize("process", QUICK)
@pytest.mark.parametrize(("method", "most"), [("auto", 2.0), ("optimal", 1.85)])
def test_a_pid_for_a_dead_time_of_a_few_scans_is_as_robust_as_it_is_said_to_be(
    process, method, most
):
    advice = recommend(Model(**process), Tuning(controller="pid", method=method), SCAN)
    assert advice.verdict.accepted
    true_ms = measured_ms(process, advice.gains)
    assert true_ms < most
    assert true_ms < 1.05 * advice.verdict.worst_ms


def test_the_gate_refuses_what_only_half_a_scan_of_delay_would_pass():
    process, gains = QUICK[2], Gains.from_ideal(7.0, 7.0, 1.0)
    verdict = judge(Model(**process), gains, Tuning(), SCAN)
    assert verdict.margins.ms < 1.9
    assert verdict.worst_ms == pytest.approx(measured_ms(process, gains), rel=0.03)
    assert [GateReason.SAMPLED_MS_TOO_HIGH.matches(each) for each in verdict.reasons] == [True]


def test_the_gate_sees_a_loop_that_only_sampling_makes_unstable():
    """An unfiltered derivative puts a pole beyond −1: at half the scan rate, L is −1.2."""
    model, gains = Model(1, [100]), Gains(kp=120, ki=10, kd=60)
    verdict = judge(model, gains, Tuning(max_ms=9, min_gain_margin=1), Algorithm(1.0, filter_n=0))
    assert verdict.margins.stable
    assert [GateReason.UNSTABLE_AT_THIS_SCAN.matches(each) for each in verdict.reasons] == [True]
