"""Watching a loop in automatic. The expected conventions are those of the simulated block."""

import asyncio

import pytest

from gateway.commissioning.observation import observe
from gateway.plc.messages import Observed
from gateway.workers import compute_in_process
from tests.support.observed import (
    CONVENTIONS,
    OPTIONS,
    UNKNOWN,
    JitteryLink,
    grade,
    keep_moving_sp,
    observed_block,
    observed_rig,
    watch,
)
from tests.support.rig import BLOCK, Rig
from tests.support.virtual import run_virtual

PLAIN = {key: values[0] for key, values in OPTIONS.items()} | {"time_unit": "s"}


@pytest.mark.parametrize(
    ("place", "scene", "derivative"),
    [(7, "SP move", 0), (58, "SP move", 4), (101, "SP move, noise", 0), (140, "load", 0)],
)
def test_the_convention_is_found(place, scene, derivative):
    block = CONVENTIONS[place]
    assert grade(observed_block(block, scene, derivative), block, derivative) == "right"


@pytest.mark.parametrize("seed", range(3))
def test_many_moves_of_sp_tell_the_form_through_a_link_with_jitter(seed):
    """Taken as ideal, this parallel block would have only a fifth less integral action."""
    block = PLAIN | {"form": "parallel", "integral": "rate"}
    plant = {"block": BLOCK | block | {"scan": 0.05}, "gains": {"gain": 0.8, "integral": 0.83}}
    process = {"gain": 0.5, "lags": [0.6], "delay": 0.2}
    rig = Rig(process, {"scan": 0.05}, plant, test={"sample_period": 0.05}, pv_range=[0, 400])

    async def main():
        moving = asyncio.ensure_future(keep_moving_sp(rig.loop, every=1.5))
        link = JitteryLink(rig.plant, 0.005, seed)
        seen = await observe(link, rig.config, 60, compute_in_process, UNKNOWN)
        moving.cancel()
        return seen

    assert run_virtual(main()).agreeing["form"] == ["parallel"]


def test_a_true_config_agrees_and_nothing_is_written():
    rig = observed_rig(PLAIN, "SP move")
    assert (watch(rig, unknown=()).verdict, list(rig.plant.writes)) == ("agrees", [])


@pytest.mark.parametrize("key", OPTIONS)
def test_each_wrong_key_is_named(key):
    truth = PLAIN | {key: OPTIONS[key][-1]}
    seen = watch(observed_rig(truth, "SP move"), unknown=())
    wrong = {each for each, values in seen.agreeing.items() if seen.declared[each] not in values}
    assert (seen.verdict, wrong, seen.agreeing[key]) == ("differs", {key}, [truth[key]])


@pytest.mark.parametrize(
    ("numbers", "key"),
    [({"Gain": 10, "Ti": 100}, "proportional"), ({"Gain": 1}, "form"), ({"Ti": 0}, "time_unit")],
)
def test_a_key_that_these_gains_hide_is_not_confirmed(numbers, key):
    """A gain of 10 is a band of 10 %, at 1 the forms are one, and no integral has no unit."""
    rig = observed_rig(PLAIN, "SP move", process={"gain": 0.1})
    for member, value in numbers.items():
        rig.loop.set(member, value)
    seen = watch(rig, unknown=(), sp=52)
    assert seen.verdict == "cannot tell"
    assert key in seen.summary.figures["keys"]


def test_a_deadband_does_not_make_a_weaker_convention_pass():
    """Just after one move of SP, this series block acts much as a parallel one would."""
    seen = observed_block(CONVENTIONS[85], "SP move, deadband", derivative=4, seed=85)
    assert "series" in seen.agreeing["form"]


@pytest.mark.parametrize(("place", "seconds"), [(12, 36), (69, 35), (126, 36)])
def test_a_watch_that_ends_just_after_a_move_of_sp_does_not_fault_a_true_config(place, seconds):
    block = CONVENTIONS[place]
    rig = observed_rig(block, "SP move, noise", seed=place, declared=block)
    assert watch(rig, unknown=(), seconds=seconds).verdict == "cannot tell"


def test_a_derivative_in_another_unit_is_named():
    rig = observed_rig(PLAIN, "SP move", 4, declared={"derivative_time_unit": "min"})
    seen = watch(rig, unknown=())
    assert (seen.verdict, seen.agreeing["derivative_time_unit"]) == ("differs", ["s"])


def test_a_block_with_a_law_of_its_own_agrees_with_nothing():
    seen = watch(observed_rig(PLAIN, "SP move", declared={"output_scale": 1.6}))
    assert (Observed.NONE_AGREES.matches(seen.summary), seen.agreeing) == (True, {})


@pytest.mark.parametrize(("mode", "cause"), [(1, "OP stood still"), (0, "never in automatic")])
def test_too_little_is_seen_of_a_loop_at_rest(mode, cause):
    rig = observed_rig(PLAIN, "quiet")
    rig.loop.set("Mode", mode)
    seen = watch(rig, moves_sp=False, seconds=30)
    assert (seen.verdict, seen.agreeing) == ("cannot tell", {})
    assert cause in seen.summary


def test_readings_that_failed_are_mentioned():
    rig = observed_rig(PLAIN, "quiet")
    rig.plant.restart(down_for=10)
    seen = watch(rig, moves_sp=False, seconds=30)
    assert [Observed.INTERRUPTED.matches(finding) for finding in seen.findings] == [True]
