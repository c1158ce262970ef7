from math import cos, exp, sin

import numpy as np
import pytest

MANUAL = {"mode": "manual"}

UNIT_STEP_RESPONSES = {
    "no dynamics": ({}, lambda t: 1),
    "lag": ({"lags": [2]}, lambda t: 1 - exp(-t / 2)),
    "lag far below the scan": ({"lags": ["0.1ms"]}, lambda t: 1),
    "two lags": ({"lags": [2, 1]}, lambda t: 1 - 2 * exp(-t / 2) + exp(-t)),
    "equal lags": ({"lags": [1, 1, 1]}, lambda t: 1 - exp(-t) * (1 + t + t * t / 2)),
    "pair": (
        {"pairs": [{"time": 2, "alpha": 0.5}]},
        lambda t: 1 - exp(-t / 2) * (cos(t / 2) + sin(t / 2)),
    ),
    "lead and lag": ({"lags": [2], "lead": 3}, lambda t: 1 + 0.5 * exp(-t / 2)),
    "inverse response": ({"lags": [1, 1], "lead": -2}, lambda t: 1 - exp(-t) * (1 + 3 * t)),
    "integrator": ({"integrating": True}, lambda t: t),
    "integrator and lead": ({"integrating": True, "lead": 2}, lambda t: t + 2),
    "integrator and lag": ({"integrating": True, "lags": [2]}, lambda t: t - 2 + 2 * exp(-t / 2)),
}


def trend(plant, read, scans):
    values = []
    for scan in range(1, scans + 1):
        plant.advance_to(scan * 0.1)
        values.append(read(plant.loops["L"]))
    return np.array(values)


@pytest.mark.parametrize("delay", [0, 0.03, 0.3, 1.27])
@pytest.mark.parametrize("name", UNIT_STEP_RESPONSES)
def test_step_response_is_the_analytic_one(make_plant, name, delay):
    process, response = UNIT_STEP_RESPONSES[name]
    plant = make_plant(process={"gain": -1.5, "delay": delay, **process}, start=MANUAL)
    plant.loops["L"].set("OP", 54)  # leaves the block at the next scan, 0.1 s
    elapsed = np.arange(80) * 0.1 - delay
    expected = [50 - 6 * response(t) if t > 1e-9 else 50 for t in elapsed]
    assert trend(plant, lambda loop: loop.true_pv, 80) == pytest.approx(expected, abs=1e-9)


def test_slow_lags_stay_exact_over_many_scans(make_plant):
    plant = make_plant(process={"gain": 1, "lags": ["1h"] * 3}, start=MANUAL)
    plant.loops["L"].set("OP", 51)
    plant.advance_to(3600.1)
    assert plant.loops["L"].true_pv == pytest.approx(51 - 2.5 / np.e, abs=1e-9)


def test_loads_add_up_at_the_process_input(make_plant):
    loads = [{"at": 2, "size": -1}, {"at": 1, "size": 5}]
    plant = make_plant(process={"gain": 2, "lags": [1], "loads": loads}, start=MANUAL)
    plant.loops["L"].set("Load", 3)
    plant.advance_to(3)
    rise = 3 * (1 - exp(-2.9)) + 5 * (1 - exp(-2)) - (1 - exp(-1))
    assert plant.loops["L"].true_pv == pytest.approx(50 + 2 * rise)
    assert plant.loops["L"].get("OP") == 50


def test_a_full_tank_falls_as_soon_as_the_flow_reverses(make_plant):
    plant = make_plant(process={"gain": 1, "integrating": True, "limits": [0, 60]}, start=MANUAL)
    loop = plant.loops["L"]
    loop.set("OP", 55)
    plant.advance_to(100)
    loop.set("OP", 49)
    plant.advance_to(103.1)
    assert loop.true_pv == pytest.approx(57)
    assert loop.pv_extremes == (50, 60)


def test_drift_quantum_and_running_totals(make_plant):
    plant = make_plant(process={"gain": 0, "drift": -0.13, "quantum": 0.5}, start=MANUAL)
    loop = plant.loops["L"]
    plant.advance_to(10)
    assert loop.true_pv == pytest.approx(48.7)
    assert loop.get("PV") == 48.5
    assert loop.iae == pytest.approx(6.5, rel=0.02)
    loop.set("Mode", 1)
    plant.advance_to(20)
    assert loop.time_in_manual == pytest.approx(10)


@pytest.mark.parametrize(("noise_time", "correlation"), [(0, 0), (0.5, exp(-0.2))])
def test_noise_has_its_deviation_and_correlation(make_plant, noise_time, correlation):
    plant = make_plant(process={"gain": 0, "noise": 0.4, "noise_time": noise_time})
    pv = trend(plant, lambda loop: loop.get("PV"), 10_000)
    assert pv.std() == pytest.approx(0.4, rel=0.06)
    assert np.corrcoef(pv[1:], pv[:-1])[0, 1] == pytest.approx(correlation, abs=0.03)
    assert plant.loops["L"].true_pv == 50


def test_the_course_depends_on_the_seed_and_not_on_reads(make_plant):
    process = {"gain": 2, "lags": [3], "noise": 0.5}
    watched, unwatched, other = (make_plant(seed, process=process) for seed in (7, 7, 8))
    trend(watched, lambda loop: loop.get("PV"), 1500)
    unwatched.advance_to(150)
    other.advance_to(150)
    assert watched.loops["L"].iae == unwatched.loops["L"].iae != other.loops["L"].iae
