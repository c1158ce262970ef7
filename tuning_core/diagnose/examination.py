"""What a block shows of itself in automatic: first what conditions its signals, then its gains."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuning_core.algorithm import Algorithm
from tuning_core.arrays import Floats
from tuning_core.conditioning import Conditioning
from tuning_core.diagnose.block_view import BlockView
from tuning_core.diagnose.conditioning_search import EXACT, find_conditioning, not_ruled_out
from tuning_core.diagnose.control_law import SHORTEST_SPELL, MeasuredLaw, measure_law
from tuning_core.diagnose.law_misfit import misfit
from tuning_core.diagnose.rate_limit import looks_limited
from tuning_core.gains import Gains
from tuning_core.identification.held import is_on_a_grid, is_stepwise, update_period
from tuning_core.identification.record import white_noise
from tuning_core.trend import Trend

_FEWEST_UPDATES = 8  # for their least step to be near the threshold
_NEAR_THRESHOLD = 2.0  # times the least step: an analyser's steps have no such floor
_STEPS_WITH_PV = 0.02  # of OP's changes: the most that is left of a block that sees PV held
_NEVER_PAUSES = 0.9  # of the readings between PV's first change and its last


class Examination(NamedTuple):
    """threshold: the change of PV after which it is reported; 0 unless that is by exception.
    unseen: the least step of a held PV tag, if the block sees PV move between the steps.
    is_exact: the fitted gains explain OP so well that nothing else can be at work.
    may_be_limited: they do not, and a rate limit may be why.
    """

    law: MeasuredLaw
    conditioning: Conditioning
    threshold: float = 0.0
    unseen: float = 0.0
    is_exact: bool = False
    may_be_limited: bool = False


def examine(
    view: BlockView, gains: Gains, algorithm: Algorithm, known: Conditioning
) -> Examination:
    spells = [spell for spell in view.spells if len(spell) > SHORTEST_SPELL]
    if not spells:
        return Examination(MeasuredLaw(), known)
    found = find_conditioning(view, gains, algorithm, known)
    steps = np.abs(np.diff(view.readings.pv))
    steps = steps[steps > 0]
    unexplained = misfit(view, found, gains, algorithm, free=True)
    threshold = unseen = 0.0
    if len(steps) and _is_held(spells):
        if _is_by_exception(view, steps):
            threshold = float(steps.min())
        if unexplained.steady_share > _STEPS_WITH_PV:
            # OP does not step with PV. Steps that it smooths over are then no sign of a filter.
            unseen = float(steps.min())
            found = known._replace(rate_limit=found.rate_limit)
    is_exact = unexplained.steady_share <= EXACT
    may_be_limited = not is_exact and (bool(found.rate_limit) or looks_limited(view))
    seen = Examination(MeasuredLaw(), found, threshold, unseen, is_exact, may_be_limited)
    return measured_under(view, gains, algorithm, seen)


def measured_under(
    view: BlockView, gains: Gains, algorithm: Algorithm, seen: Examination
) -> Examination:
    """`seen`, with the law as it measures if these are the gains that the block is said to run."""
    spells = [spell for spell in view.spells if len(spell) > SHORTEST_SPELL]
    noise = max((white_noise(spell.pv) for spell in spells), default=0.0)
    if seen.unseen:
        view = view.between_updates()
    found = seen.conditioning
    law = measure_law(view.through(found), gains, algorithm, found, noise, seen.unseen)
    return seen._replace(law=law)


def other_explanation(
    view: BlockView, gains: Gains, algorithm: Algorithm, seen: Examination
) -> str | None:
    """For gains that seem wrong: the field of `Conditioning` that may be the cause instead."""
    if seen.unseen:
        view = view.between_updates()
    return not_ruled_out(view, gains, algorithm, seen.conditioning)


def _is_held(spells: Sequence[Trend]) -> bool:
    """A PV without noise also stands still, but only until it is moved."""
    changes = [np.trim_zeros(np.diff(spell.pv)) for spell in spells]
    on_the_move = np.concatenate(changes) != 0
    if len(on_the_move) >= _FEWEST_UPDATES and on_the_move.mean() > _NEVER_PAUSES:
        return False
    return is_stepwise(np.concatenate([spell.pv for spell in spells]))


def _is_by_exception(view: BlockView, steps: Floats) -> bool:
    if len(steps) < _FEWEST_UPDATES or update_period(view.readings.time, view.readings.pv):
        return False
    return bool(np.median(steps) < _NEAR_THRESHOLD * steps.min() and not is_on_a_grid(steps))
