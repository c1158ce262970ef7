"""Steps of SP, whose time within a sample is not known."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tuning_core.arrays import Floats
from tuning_core.trend import Trend

_MOST_STEPS = 0.1  # of the readings: with more, SP is a slow master's, and few would be left
_STEPS_IN_A_PART = 2  # a move and its return


def is_beside_a_step(sp: Floats) -> NDArray[np.bool_]:
    """OP's kick shows a reading sooner or later, by where in a scan each step of SP has come."""
    is_step = _is_step(sp)
    return np.asarray(np.roll(is_step, -1) | is_step | np.roll(is_step, 1))


def parts_with_few_steps(spell: Trend) -> Iterator[Trend]:
    """Each step leaves an error in our integral for good, and over a long spell they add up."""
    if spell.sp is None:
        yield spell
        return
    steps = np.flatnonzero(_is_step(spell.sp))
    midway = (steps[1:] + steps[:-1]) // 2
    cuts = midway[_STEPS_IN_A_PART - 1 :: _STEPS_IN_A_PART]
    for start, end in pairwise([0, *cuts, len(spell)]):
        part = slice(start, end)
        yield Trend(spell.time[part], spell.op[part], spell.pv[part], spell.sp[part])


def _is_step(sp: Floats) -> NDArray[np.bool_]:
    moves = np.diff(sp, prepend=sp[0]) != 0
    is_step = moves & ~np.roll(moves, 1) & ~np.roll(moves, -1)
    if is_step.mean() > _MOST_STEPS:
        return np.full(len(sp), False)
    return np.asarray(is_step)
