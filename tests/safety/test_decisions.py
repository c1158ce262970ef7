"""Every fault at every step of an approval and of a rollback."""

import pytest

from tests.safety.batch import assert_none_broken
from tests.safety.setups import SETUPS
from tests.safety.sweep import in_run


@pytest.mark.parametrize("channel", ["write", "store", "read"])
@pytest.mark.parametrize("name", ["output/approve", "output/rollback", "setpoint/rollback"])
def test_a_fault_at_any_step(name, channel):
    assert_none_broken(in_run(SETUPS[name], channel))
