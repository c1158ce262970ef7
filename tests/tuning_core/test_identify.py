"""Records made by scipy's own simulation of a known process, with the faults that plants give."""

import numpy as np
import pytest

from tests.benchmarks.judge import SCANS_IN_R, Judge, step_response
from tests.benchmarks.plants import SELF_REGULATING, Plant
from tests.benchmarks.records import coloured, record
from tests.support.rig import Rig
from tuning_core import Algorithm, IdentificationError, Trend, Tuning, identify, recommend

HEATER = Plant("heater", (80,), 20, gain=2)  # R = 100 s, so it is sampled each second
TIME = np.arange(1000.0)
UP_AND_BACK = 5.0 * ((TIME >= 100) & (TIME < 550))


def response(op, plant=HEATER):
    step = step_response(plant, np.arange(len(op)) / SCANS_IN_R)
    return np.convolve(np.diff(op, prepend=op[0]), step)[: len(op)]


def noise(size=0.1, seed=0, count=1000):
    return size * np.random.default_rng(seed).normal(size=count)


def assert_is_the_heater(found, within=0.04):
    assert found.model.gain == pytest.approx(2, rel=within)
    assert found.model.total_time == pytest.approx(100, rel=within)
    assert found.model.small_time == pytest.approx(20, rel=3 * within)


@pytest.mark.parametrize(
    "plant",
    [
        Plant("one lag", (79.6,), 20.4, gain=-3),
        Plant("two lags", (60, 25), 15),
        Plant("three lags", (50, 25, 15), 10),
        Plant("pair", (), 60, pair=(40, 1.2)),
        Plant("lag and pair", (50,), 20, pair=(30, 1.0)),
        Plant("inverse response", (40, 20), 10, lead=-30),
        Plant("overshoot", (30, 10), 5, lead=55),
        Plant("integrator", (70,), 30, gain=0.01, integrating=True),
    ],
    ids=lambda plant: plant.name,
)
def test_each_structure_is_recovered_and_nothing_is_added(plant):
    model = identify(Trend(TIME, UP_AND_BACK, response(UP_AND_BACK, plant) + noise(0.003))).model
    assert model.integrating == plant.integrating
    assert model.lags == pytest.approx(plant.lags, rel=0.08)
    assert [x for p in model.pairs for x in (p.time, p.alpha)] == pytest.approx(plant.pair, 0.05)
    assert (model.gain, model.lead) == pytest.approx((plant.gain, plant.lead), rel=0.03)
    assert model.delay == pytest.approx(plant.delay, abs=0.1 if len(plant.lags) == 1 else 1)


def spiky(pv):
    pv[[0, 50, 300, 301, 999]] += [-50, 30, 80, 80, -20]
    return pv


@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda pv: pv + 4 * np.exp(-TIME / 80), id="no steady start"),
        pytest.param(lambda pv: pv + 0.004 * TIME, id="drift"),
        pytest.param(
            lambda pv: pv + 0.2 * coloured(np.random.default_rng(0), 1000, 5), id="colour"
        ),
        pytest.param(spiky, id="spikes"),
        pytest.param(lambda pv: np.round(pv / 0.7) * 0.7, id="coarse sensor"),
        pytest.param(lambda pv: np.where(np.abs(TIME - 170) < 25, np.nan, pv), id="gap"),
        pytest.param(lambda pv: pv + 1e7, id="large offset"),
        pytest.param(lambda pv: pv + response(4.0 * (TIME > 330)), id="load upset"),
    ],
)
def test_what_plants_do_to_a_record(spoil):
    assert_is_the_heater(identify(Trend(TIME, UP_AND_BACK, spoil(response(UP_AND_BACK) + noise()))))


def test_uneven_sampling_on_an_epoch_clock():
    kept = (np.random.default_rng(0).random(1000) < 0.4) | np.isin(TIME, [0, 100, 550])
    pv = response(UP_AND_BACK) + noise()
    assert_is_the_heater(identify(Trend(TIME[kept] + 1.7e9, UP_AND_BACK[kept], pv[kept])))


def test_on_off_control_needs_no_step():
    op = 100.0 * (np.sin(TIME / 23) + np.sin(TIME / 61) > 0)
    assert_is_the_heater(identify(Trend(TIME[200:], op[200:], (response(op) + noise(1))[200:])))


def test_a_record_that_ends_early_says_so_and_widens_its_intervals():
    found = identify(Trend(TIME[:170], UP_AND_BACK[:170], (response(UP_AND_BACK) + noise())[:170]))
    low, high = found.intervals["gain"]
    assert "not settled" in found.warnings[0]
    assert low < 2 < high
    assert high > 1.1 * low


@pytest.mark.parametrize(("down", "lag"), [(1.5, 80), (0.6, 80), (1, 45)])
def test_steps_that_disagree_are_tuned_for_the_worse(down, lag):
    falling = HEATER._replace(gain=2 * down, lags=(lag,))
    stretched = np.interp(TIME - 550, np.arange(2000) * falling.scale / 100, response_of(falling))
    found = identify(Trend(TIME, UP_AND_BACK, response(5.0 * (TIME >= 100)) - stretched + noise()))
    assert "disagree" in found.warnings[0]
    assert found.model.gain == pytest.approx(2 * max(1, down), rel=0.05)
    gains = recommend(found, Tuning(), Algorithm(1)).gains.terms
    assert max(Judge(plant).ms(gains) for plant in (HEATER, falling)) <= 2


TWO_CYCLES = 4 * np.sin(TIME / 9) + 4 * np.sin(TIME / 5)


def response_of(plant):
    return 5 * step_response(plant, np.arange(2000) / SCANS_IN_R)


@pytest.mark.parametrize(
    ("op", "pv", "reason"),
    [
        (UP_AND_BACK, np.zeros(1000), "did not respond"),
        (UP_AND_BACK, noise(), "did not respond"),
        (UP_AND_BACK, np.cumsum(noise(seed=3)), "wandering|did not respond"),
        (np.ones(1000), noise(), "OP never moves"),
        (UP_AND_BACK, np.roll(UP_AND_BACK, 1) + noise(), "too fast for its sampling"),
        (
            UP_AND_BACK,
            response(UP_AND_BACK) + TWO_CYCLES,
            "explains only",
        ),
        (UP_AND_BACK, response(UP_AND_BACK) + 99 * (noise(1) > 1.1), "broken"),
        (UP_AND_BACK, np.where(TIME < 10, 1.0, np.nan), "10 usable samples"),
    ],
)
def test_refusals_name_their_cause(op, pv, reason):
    with pytest.raises(IdentificationError, match=reason):
        identify(Trend(TIME, op, pv))


@pytest.mark.parametrize("with_sp", [True, False])
def test_feedback_without_excitation_is_refused(with_sp):
    process = {"gain": 2, "lags": [20], "delay": 5, "noise": 1, "noise_time": 30}
    rig, rows = Rig(process, plant={"gains": {"gain": 0.8, "integral": 20}}), []
    for second in TIME:
        rig.plant.advance_to(second)
        rows.append([rig.loop.get(member) for member in ("OP", "PV", "SP")])
    with pytest.raises(IdentificationError, match="no outside excitation"):
        identify(Trend(TIME, *np.array(rows).T[: 2 + with_sp]))


def test_a_manual_step_amid_a_long_jittery_spell_in_automatic_is_no_mere_feedback():
    process = {"gain": 2, "lags": [20], "delay": 5, "noise": 0.3}
    rig, rows = Rig(process, plant={"gains": {"gain": 0.8, "integral": 20}}), []
    operator = {1000: ("Mode", 0), 1010: ("OP", 55), 1150: ("Mode", 1)}
    for second in range(2000):
        rig.plant.advance_to(second)
        if second in operator:
            rig.loop.set(*operator[second])
        rows.append([second, rig.loop.get("OP"), rig.loop.get("PV")])
    assert identify(Trend(*np.array(rows).T)).model.gain == pytest.approx(2, rel=0.05)


def test_the_score_is_the_free_run_error_and_a_repeat_gives_the_same():
    slow = 0.3 * coloured(np.random.default_rng(1), 1000, 8)
    pv = response(UP_AND_BACK) + slow
    given = pv.copy()
    first, second = (identify(Trend(TIME, UP_AND_BACK, pv)) for _ in range(2))
    assert first.error == pytest.approx(slow.std(), rel=0.1)
    assert (first.model, first.plausible) == (second.model, second.plausible)
    assert np.array_equal(pv, given)


def test_a_long_record_of_a_fast_loop_is_not_blurred():
    time = np.arange(300_000.0)
    op = 5.0 * (time // 40_000 % 2)
    since = np.maximum(time % 40_000 - 20, 0)
    pv = np.where(op > 0, 10 - 10 * np.exp(-since / 80), 10 * np.exp(-since / 80) * (time > 20_000))
    assert_is_the_heater(identify(Trend(time, op, pv + noise(count=len(time)))))


@pytest.mark.parametrize("harsh", [False, True])
def test_intervals_and_gains_hold_on_a_sample_of_the_benchmark(harsh):
    covered = []
    for plant in SELF_REGULATING[::9]:
        found = identify(record(plant, seed=7, harsh=harsh))
        for name, truth in (("gain", plant.gain), ("total_time", plant.scale)):
            covered.append(found.intervals[name][0] <= truth <= found.intervals[name][1])
        advice = recommend(found, Tuning(), Algorithm(plant.scale / SCANS_IN_R))
        assert advice.verdict.accepted
        assert Judge(plant).ms(advice.gains.terms) < (3 if harsh else 2), plant.name
    assert np.mean(covered) >= 0.85
