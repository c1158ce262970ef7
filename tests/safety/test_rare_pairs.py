"""Pairs of faults that the mixes seldom draw."""

import pytest

from tests.safety import hmi
from tests.safety.process import Step
from tests.safety.setups import SETUPS
from tests.safety.sweep import in_run, steps_of, undisturbed
from tests.safety.trial import Trial


def played(name, in_run=(), events=(), **keys):
    trial = Trial(SETUPS[name], dict(in_run), events=list(events), **keys).play()
    assert not trial.broken, trial.account()
    return trial


def test_a_commit_that_reports_an_error_and_then_a_crash_in_the_rollback():
    setup = SETUPS["output/rollback"]
    calm = undisturbed(setup).lives[0]
    first_undo = Step("write", len(steps_of(calm, "write")) + 1)
    for trial in in_run(setup, "store", ["unanswered"]):
        played("output/rollback", trial.in_run | {first_undo: "crash after"})


def test_a_restore_without_a_journal_and_then_a_crash():
    full = (22.0, lambda world: setattr(world, "disk_is_full", True))
    for write in range(2, 6):
        trial = played("output/tune", {Step("write", write): "crash after"}, [full])
        assert trial.outcome == "aborted"


def test_a_manual_value_that_was_written_in_stop_is_put_back():
    trial = played("in-manual-manual-tag/tune", events=[(14.0, lambda world: world.plant.stop())])
    assert trial.world.get("manual_op") == 50


def test_old_gains_go_back_without_a_bump_during_an_upset():
    upset = (30.0, lambda world: world.rig.loop.set("Load", -25))
    trial = played("output/approve", events=[upset])
    assert (trial.outcome, trial.exemptions) == ("rolled_back", set())


def test_a_long_recovery_disarms_the_watchdog_at_once_for_the_operator():
    in_flight = {Step("write", 2): "crash before"}
    crashed_at = played("watchdog/tune", in_flight).duration
    trial = played("watchdog/tune", in_flight, [(crashed_at + 1, hmi.move_output)])
    assert not trial.world.rig.loop.watchdog_trips


def test_an_sp_that_tracked_pv_until_the_watchdog_tripped_needs_attention():
    trial = played("watchdog-tracking/tune", {Step("write", 2): "crash after"}, downtime=30)
    assert (trial.outcome, trial.world.rig.loop.automatic) == ("needs_attention", True)


@pytest.mark.parametrize("fault", ["lasting", "read-only"])
def test_a_loop_that_cannot_be_restored_needs_attention_until_it_can(fault):
    trial = played("output/rollback", {Step("write", 4): fault})
    assert (trial.reported, trial.outcome) == ("needs_attention", "rolled_back")
