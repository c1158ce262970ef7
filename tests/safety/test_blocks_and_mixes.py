"""Other kinds of block, and seeded mixes of faults on all of them. They share their fits."""

import pytest

from tests.safety.batch import assert_none_broken
from tests.safety.mixes import mix
from tests.safety.sample import half_of
from tests.safety.setups import SETUPS
from tests.safety.sweep import in_run, operator_in_run, undisturbed


@pytest.mark.parametrize("name", SETUPS)
def test_without_faults_the_gains_are_written(name):
    trial = undisturbed(SETUPS[name])
    # A block that is never seen in automatic cannot show its control law, so a person must decide.
    outcome = "proposed" if name.startswith("in-manual") and name.endswith("tune") else "written"
    assert (trial.outcome, trial.broken, trial.exemptions) == (outcome, [], set()), trial.account()
    assert not trial.world.rig.loop.watchdog_trips


@pytest.mark.parametrize("rig", ["watchdog-tracking", "manual-tag", "in-manual-tracking"])
def test_a_fault_or_an_operator_at_any_write(rig):
    setup = SETUPS[f"{rig}/rollback"]
    writes = half_of(in_run(setup, "write"))
    assert_none_broken([*writes, *in_run(setup, "beat"), *operator_in_run(setup)])


@pytest.mark.parametrize("first", range(0, 100, 50))
def test_mixes(first):
    assert_none_broken(map(mix, range(first, first + 50)))


def test_a_setpoint_moved_in_a_gap_is_the_operators_even_if_pv_has_come_near_it():
    assert_none_broken([mix(9251)])


def test_a_seed_replays_exactly():
    assert mix(7).play().story == mix(7).play().story


def test_a_pv_that_freezes_on_a_steep_flank_ends_the_test():
    assert_none_broken([mix(10288)])


def test_a_gap_in_the_readings_does_not_lengthen_the_wait_on_a_frozen_pv():
    assert_none_broken([mix(12413)])
