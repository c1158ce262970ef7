"""Every fault at every step of a tuning run, with either kind of step test."""

import pytest

from tests.safety.batch import assert_none_broken
from tests.safety.setups import SETUPS
from tests.safety.sweep import in_run, operator_in_run

pytestmark = pytest.mark.parametrize("name", ["output/tune", "setpoint/tune"])


@pytest.mark.parametrize("channel", ["write", "store", "read"])
def test_a_fault_at_any_step(name, channel):
    assert_none_broken(in_run(SETUPS[name], channel))


def test_the_operator_wins_after_any_write(name):
    assert_none_broken(operator_in_run(SETUPS[name]))
