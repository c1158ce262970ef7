"""A second fault, or an operator, between a crash and the end of its recovery."""

import pytest

from tests.safety.batch import assert_none_broken
from tests.safety.sample import half_of
from tests.safety.setups import SETUPS
from tests.safety.sweep import in_recovery, operator_after_crash


@pytest.mark.parametrize(
    ("name", "write"),
    [("output/tune", 2), ("setpoint/tune", 1), ("output/rollback", 3), ("setpoint/rollback", 2)],
)
def test_a_fault_at_any_step_of_a_recovery(name, write):
    assert_none_broken(half_of(in_recovery(SETUPS[name], after=[write])))


@pytest.mark.parametrize("name", ["output/approve", "watchdog-tracking/rollback"])
def test_what_an_operator_did_since_the_crash_is_left_alone(name):
    assert_none_broken(operator_after_crash(SETUPS[name]))
