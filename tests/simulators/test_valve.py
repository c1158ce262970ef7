import pytest

from simulators.spec import StictionSpec
from simulators.valve import Valve


def positions(band, jump, ops):
    valve = Valve(StictionSpec(band=band, jump=jump), 0.0)
    return [valve.follow(op) for op in ops]


def test_it_sticks_jumps_follows_and_takes_the_band_to_turn():
    assert positions(4, 2, [3, 3.5, 5, 4, 1, 0.5]) == [0, 2.5, 4, 4, 4, 1.5]


def test_after_a_stop_it_takes_the_jump_to_go_on():
    assert positions(4, 2, [5, 5, 7, 7.5]) == [4, 4, 4, 6.5]


def test_without_a_jump_it_is_backlash():
    assert positions(2, 0, [1, 2, 2, 2.5, 1, 0]) == [0, 1, 1, 1.5, 1.5, 1]


def test_the_jump_is_within_the_band():
    with pytest.raises(ValueError, match="larger than the band"):
        StictionSpec(band=1, jump=2)
