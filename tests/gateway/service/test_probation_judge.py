"""A small sample of the probation benchmark."""

import pytest

from tests.benchmarks.probation import MOST_CYCLES, cycles_until_blamed, first_failure
from tests.benchmarks.probation_plants import HARMS, TROUBLES, good_write, harmful_write


@pytest.mark.parametrize("kind", HARMS)
def test_harmful_gains_are_blamed_in_time(kind):
    assert max(cycles_until_blamed(kind, seed) for seed in (2, 3, 4)) <= MOST_CYCLES


@pytest.mark.parametrize("kind", TROUBLES)
def test_trouble_from_elsewhere_is_not_blamed(kind):
    for seed in (0, 1):
        assert first_failure(good_write(kind, seed, periods=[1200], days=3), seed) is None


def test_a_cycle_that_the_old_gains_would_keep_up_is_not_blamed():
    write = harmful_write("more gain", 2)
    write.old = write.new
    assert first_failure(write, 2) is None
