"""Which of all the conventions that a config can state agree with what a block was seen to do.

The block is examined once, under the convention that explains its OP best. That dismisses those
which are far off. Each of the rest is then judged as a run's law check would judge it.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from gateway.plc.conventions import BlockGains, Convention
from gateway.plc.law_verdict import weigh_law
from gateway.plc.messages import LawDoubt
from gateway.plc.misdeclaration import (
    ALTERNATIVES,
    LawComparison,
    are_alike,
    changed,
    is_contradicted,
)
from tuning_core import Algorithm, Gains, Message
from tuning_core.conditioning import Conditioning
from tuning_core.diagnose.block_view import BlockView
from tuning_core.diagnose.control_law import MeasuredLaw, apparent_gains
from tuning_core.diagnose.examination import Examination, examine, measured_under
from tuning_core.diagnose.law_misfit import misfit

_FAR_WORSE = 3.0  # times the least misfit: as much as it takes to prove a filter
_WEAKENED = (1 / 3, 1.3)  # of a term: what a deadband below the error leaves of it, with noise
_NEAR = 2.0  # times a term
_OTHER_UNIT = 15.0  # times a derivative: units are 60 apart, less _NEAR on either side
_SAME = 1 + 1e-9  # times a term, but for rounding
_MOST_REFITS = 3  # a filter that is found may make another convention the best

Keys = Mapping[str, str]
"""Values under `block:`."""

_Law = tuple[Gains, Algorithm]


class Possibilities(NamedTuple):
    """agreeing: every convention that the readings allow.
    doubt: why none of them is confirmed, if so.
    is_final: they all make the same gains, so that no further reading could tell them apart.
    """

    agreeing: list[Keys]
    doubt: Message | None
    is_final: bool
    conditioning: Conditioning


def possible_conventions(view: BlockView, given: Convention, numbers: BlockGains) -> Possibilities:
    """Of `given`, all but the form, the units and the action is taken as true."""
    spellings = _spellings_by_law(given, numbers)
    if not spellings:
        return Possibilities([], LawDoubt.GAINS_ARE_ZERO(), False, given.conditioning)
    seen, misfits = _examine_under_the_best(view, spellings, given.conditioning)
    unsure = Possibilities([], LawDoubt.TOO_COARSE(), False, given.conditioning)
    band = seen.conditioning.deadband
    if band not in (0, given.conditioning.deadband) and not _is_edge_seen(view, band):
        return unsure
    best = min(misfits, key=misfits.__getitem__)
    derivative = _confirmed_derivative(seen, best)
    left: dict[_Law, LawComparison] = {}
    for law, (keys, *_) in spellings.items():
        convention = changed(given, keys)
        is_far_worse = misfits[law] > _FAR_WORSE * misfits[best] and not seen.may_be_limited
        if is_far_worse and _has_no_excuse(convention, numbers, best[0], seen.law):
            continue
        if derivative and not 1 / _OTHER_UNIT < abs(law[0].kd / derivative) < _OTHER_UNIT:
            continue
        comparison, _ = weigh_law(view, convention, numbers, measured_under(view, *law, seen))
        if comparison.verdict != "differs":
            left[law] = comparison
    doubt = None
    if not any(each.verdict == "agrees" for each in left.values()):
        if seen.conditioning != given.conditioning:
            # A filter or deadband that no convention bears out may be chance, and so may all
            # that was ruled out under it.
            return unsure
        if left:
            doubt = left[min(left, key=lambda law: misfits[law])].detail
    agreeing = [keys for law in left for keys in spellings[law]]
    is_final = bool(left) and not doubt and are_alike([gains for gains, _ in left])
    return Possibilities(agreeing, doubt, is_final, seen.conditioning)


def _confirmed_derivative(seen: Examination, best: _Law) -> float:
    """The best law's kd if every term surely measures near that law's, and else 0.

    A rival whose derivative is in a longer unit has so slow a filter that nothing can be measured
    under it. It would never be ruled out on its own terms.
    """
    terms = apparent_gains(*best).terms
    ratios = [
        end / term
        for measured, term in zip(seen.law, terms, strict=True)
        if term
        for end in (measured.low, measured.high)
    ]
    return best[0].kd if all(1 / _NEAR < ratio < _NEAR for ratio in ratios) else 0.0


def _has_no_excuse(
    convention: Convention, numbers: BlockGains, best: Gains, measured: MeasuredLaw
) -> bool:
    """What the readings miss can make a block seem weaker than it is, but not stronger."""
    gains = convention.to_gains(numbers)
    if _is_weaker(gains, best):
        return True
    slow_terms = MeasuredLaw(measured.kp, measured.ki)  # kd is true to one filter time only
    if _may_be_weakened(slow_terms, gains):
        return False
    return is_contradicted(slow_terms, convention, numbers)


def _is_weaker(gains: Gains, other: Gains) -> bool:
    """In neither kp nor ki stronger, and of the same action."""
    pairs = zip(gains.terms[:2], other.terms[:2], strict=True)
    return all(0 < term / others <= _SAME for term, others in pairs if others)


def _may_be_weakened(measured: MeasuredLaw, gains: Gains) -> bool:
    """Whether these gains would measure so behind a deadband that has not shown itself."""
    pairs = zip(measured[:2], gains.terms[:2], strict=True)
    least, most = _WEAKENED
    return all(least < seen.best / term < most for seen, term in pairs if term)


def _is_edge_seen(view: BlockView, deadband: float) -> bool:
    """Until PV answers a move of SP, the error has two sizes, and any band between them fits."""
    errors = [np.abs(each.sp - each.pv) for each in view.spells if each.sp is not None]
    return any(((error > deadband / 2) & (error < deadband)).any() for error in errors)


def _spellings_by_law(given: Convention, numbers: BlockGains) -> dict[_Law, list[Keys]]:
    spellings: dict[_Law, list[Keys]] = {}
    for keys in _every_spelling(given, numbers):
        if law := _law_of(changed(given, keys), numbers):
            spellings.setdefault(law, []).append(keys)
    return spellings


def _every_spelling(given: Convention, numbers: BlockGains) -> Iterator[Keys]:
    options = {key: list(values) for key, values in ALTERNATIVES.items()}
    if numbers.derivative:
        options["derivative_time_unit"] = options["time_unit"]
    if numbers.gain < 0 or given.block.action == "signed":
        options["action"] = ["signed", "direct"]  # `reverse` would make the same gains
    for values in product(*options.values()):
        yield dict(zip(options, values, strict=True))


def _law_of(convention: Convention, numbers: BlockGains) -> _Law | None:
    """None where the numbers would mean nothing, or no action."""
    try:
        gains = convention.to_gains(numbers)
    except ValueError:
        return None
    if not (any(gains.terms) and all(map(math.isfinite, gains.terms))):
        return None
    return gains, convention.algorithm


def _examine_under_the_best(
    view: BlockView, laws: Collection[_Law], known: Conditioning
) -> tuple[Examination, dict[_Law, float]]:
    """With each law's misfit, under the filter, deadband and rate limit that were found."""
    conditioning = known
    for _ in range(_MOST_REFITS):
        misfits = {law: misfit(view, conditioning, *law, free=False).size for law in laws}
        seen = examine(view, *min(misfits, key=misfits.__getitem__), known)
        if seen.conditioning == conditioning:
            break
        conditioning = seen.conditioning
    return seen, misfits
