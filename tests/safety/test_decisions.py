"""Faults in an approval, a person's rollback and probation's."""

import pytest

from tests.safety.batch import assert_none_broken
from tests.safety.sample import some_in_run
from tests.safety.setups import RIGS, SETUPS, Setup
from tests.safety.sweep import in_recovery, in_run, operator_in_run
from tests.safety.trial import Trial


@pytest.mark.parametrize("channel", ["write", "store", "read"])
def test_a_fault_at_any_step_of_a_rollback(channel):
    assert_none_broken(in_run(SETUPS["output/rollback"], channel))


@pytest.mark.parametrize("channel", ["write", "store", "read"])
@pytest.mark.parametrize("name", ["output/approve", "setpoint/rollback", "output/probation"])
def test_a_fault_at_each_kind_of_step(name, channel):
    assert_none_broken(some_in_run(SETUPS[name], channel))


def test_an_operator_or_a_failing_recovery_in_probations_rollback():
    setup = SETUPS["output/probation"]
    assert_none_broken([*operator_in_run(setup), *in_recovery(setup, after=[2])])


def test_probation_keeps_off_a_loop_in_manual():
    trial = Trial(Setup(RIGS["in-manual"], "probation")).play()
    assert (trial.outcome, trial.broken) == ("refused", []), trial.account()
