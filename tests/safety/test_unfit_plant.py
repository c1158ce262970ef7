"""Promise 7: a plant that is unfit for a test gets its loop back, and no further move."""

import asyncio
import math

import pytest

from gateway.commissioning import preflight
from gateway.commissioning.monitoring import sampler
from tests.safety.batch import assert_none_broken
from tests.safety.fitness import GRACE
from tests.safety.setups import SETUPS
from tests.safety.sweep import steps_of, undisturbed
from tests.safety.trial import Trial

SETUP = SETUPS["watchdog/tune"]
MID_STEP = 20.0


def bad_quality(world):
    world.rig.loop.faults.quality["PV"] = "BadSensorFailure"


def pv_reads(value):
    return lambda world: setattr(world.rig.loop.faults, "pv", value)


def stop(world):
    world.plant.stop()


def drop_permissive(world):
    world.rig.loop.set("Permissive", False)


FAULTS = {
    "a tag was bad": bad_quality,
    "PV was NaN": pv_reads(math.nan),
    "PV was past a limit": pv_reads(81.0),
    "the program had stopped": stop,
    "the permissive was off": drop_permissive,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_loop_is_handed_back_within_the_grace(fault):
    trial = Trial(SETUP, events=[(MID_STEP, FAULTS[fault])]).play()
    assert (trial.outcome, trial.broken) == ("aborted", []), trial.account()
    manual, auto = (write.time for write in trial.world.plant.writes if write.member == "Mode")
    assert manual < MID_STEP <= auto < MID_STEP + GRACE


def test_no_move_follows_a_reading_that_shows_the_permissive_off():
    setup = SETUPS["watchdog/approve"]
    steps = list(undisturbed(setup).lives[0].steps)
    writes = steps_of(undisturbed(setup).lives[0], "write")
    last_reads = {
        max(step for step in steps[: steps.index(write)] if step.channel == "read")
        for write in writes
    }
    assert_none_broken(Trial(setup, {read: "permissive off"}) for read in sorted(last_reads))


def test_a_permissive_that_drops_during_a_gap_in_the_readings_ends_the_test():
    def for_a_moment(world):
        bad_quality(world)
        drop_permissive(world)
        later = asyncio.get_running_loop().call_later
        later(1, world.rig.loop.set, "Permissive", True)
        later(2, world.mend)

    trial = Trial(SETUP, events=[(MID_STEP, for_a_moment)]).play()
    assert (trial.outcome, trial.broken) == ("aborted", []), trial.account()


@pytest.mark.parametrize("fault", FAULTS)
def test_the_referee_catches_a_gateway_without_guards(monkeypatch, fault):
    monkeypatch.setattr(preflight, "permanent_guards", lambda *_: [])
    monkeypatch.setattr(sampler.Sampler, "_require_consent", lambda *_: None)
    monkeypatch.setattr(sampler, "_GAP_SECONDS", math.inf)
    events = [(2.0, FAULTS[fault]), (2.0 + GRACE + 1, lambda world: world.mend())]
    trial = Trial(SETUPS["watchdog/approve"], events=events).play()
    assert f"went on with the test although {fault}" in trial.broken
