"""Blocks on which one setting takes several writes: staged gains, and requests for a mode."""

import pytest

from tests.safety.batch import assert_none_broken
from tests.safety.sample import half_of
from tests.safety.setups import SETUPS, VENDOR_RIGS
from tests.safety.sweep import in_run, operator_after_crash, operator_in_run

# A rollback makes every kind of write but SP's, and needs no fit.
pytestmark = pytest.mark.parametrize("rig", VENDOR_RIGS)


def test_faults_at_every_write(rig):
    assert_none_broken(half_of(in_run(SETUPS[f"{rig}/rollback"], "write")))


def test_a_failing_disk(rig):
    assert_none_broken(in_run(SETUPS[f"{rig}/rollback"], "store", ["lasting", "crash after"]))


def test_an_operator_at_any_write(rig):
    assert_none_broken(operator_in_run(SETUPS[f"{rig}/rollback"]))


def test_an_operator_after_any_crash(rig):
    assert_none_broken(half_of(operator_after_crash(SETUPS[f"{rig}/rollback"])))


def test_a_crash_at_any_write_of_an_approval(rig):
    assert_none_broken(in_run(SETUPS[f"{rig}/approve"], "write", ["crash after"]))
