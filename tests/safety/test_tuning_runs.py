"""Every fault at each kind of step of a tuning run, with each kind of test."""

import pytest

from tests.safety import hmi
from tests.safety.batch import assert_none_broken
from tests.safety.sample import some_in_run
from tests.safety.setups import SETUPS

# Before and after its own phases, a relay's run is that of an output step.
PHASES = {
    "output/tune": None,
    "setpoint/tune": None,
    "relay/tune": ["switching OP"],
}


@pytest.mark.parametrize("channel", ["write", "store", "read"])
@pytest.mark.parametrize("name", PHASES)
def test_a_fault_at_each_kind_of_step(name, channel):
    assert_none_broken(some_in_run(SETUPS[name], channel, phases=PHASES[name]))


@pytest.mark.parametrize("name", PHASES)
def test_the_operator_wins_after_each_kind_of_write(name):
    assert_none_broken(some_in_run(SETUPS[name], "write", hmi.ACTIONS, PHASES[name]))


def test_a_fault_or_an_operator_as_a_relay_hands_a_level_back():
    faults = ("lasting", "unanswered", "crash after", "cancel", hmi.move_output)
    assert_none_broken(some_in_run(SETUPS["relay-level/tune"], "write", faults, ["stepping back"]))
