"""A P-only block whose time unit is declared wrongly, so that its first integral must be undone."""

from functools import partial

from tests.safety.setups import Setup, quick_rig
from tests.safety.sweep import operator_in_run

SETUP = Setup(
    partial(quick_rig, plant={"gains": {"gain": 0.3, "integral": 0}}, declared={"time_unit": "min"})
)


def test_the_operator_wins_after_any_write():
    trials = [trial.play() for trial in operator_in_run(SETUP)]
    assert "rolled_back" in {trial.outcome for trial in trials}
    assert not [trial.account() for trial in trials if trial.broken]
