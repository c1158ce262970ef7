"""Holds a block's measured control law against its config, and names the likely mistake."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Literal, NamedTuple

from gateway.plc.conventions import BlockGains, Convention
from tuning_core import Gains
from tuning_core.diagnose.control_law import MeasuredLaw, Range, apparent_gains

# A term is wrong when surely off by the first factor, and right when surely within the second.
_WRONG, _RIGHT = 1.12, 1.3
_ROUGHLY_RIGHT = 2.0  # enough only once every single wrong key is ruled out
_DERIVATIVE_WRONG = 1.5  # wider, as noise and the block's filter blur this term most
_SLUGGISH = (
    " Confirm that on the HMI: a PV filter, a deadband or a rate limit in the block looks the same."
)
_TERMS = (
    ("proportional action", "stronger", "weaker"),
    ("integral action", "faster", "slower"),
    ("derivative action", "stronger", "weaker"),
)
_ALTERNATIVES = {
    "time_unit": {"s": "seconds", "min": "minutes", "ms": "milliseconds"},
    "proportional": {"gain": "a gain", "band": "a proportional band"},
    "integral": {"time": "an integral time", "rate": "an integral rate"},
    "basis": {"engineering": "engineering units", "percent_of_span": "percent of span"},
    "form": {
        "ideal": "the ideal form",
        "parallel": "the parallel form",
        "series": "the series form",
    },
    "action": {"reverse": "reverse acting", "direct": "direct acting"},
}


class LawComparison(NamedTuple):
    verdict: Literal["agrees", "differs", "cannot tell"]
    detail: str = ""


def compare_law(
    measured: MeasuredLaw, convention: Convention, numbers: BlockGains
) -> LawComparison:
    """A term that is off, or too slight to see, is not held against the block."""
    expected = _expected(convention, numbers)
    if faults := _faults(measured, expected):
        detail = f"{' and '.join(faults)}: {_likely_cause(measured, convention, numbers)}"
        if expected.kp and 0 < _ratio(measured.kp, expected.kp).high < 1 / _WRONG:
            detail += _SLUGGISH
        return LawComparison("differs", detail)
    if not any(expected.terms):
        return LawComparison("cannot tell", "its gains are 0")
    terms = [place for place in (0, 1) if expected.terms[place]]  # P and I, unless off
    ratios = [_ratio(measured[place], expected.terms[place]) for place in terms]
    if terms and all(_is_within(ratio, _RIGHT) for ratio in ratios):
        return LawComparison("agrees")
    # Noise, or an integral so quick that it hides kp, may still leave no mistake possible.
    if terms and _is_within(ratios[-1], _ROUGHLY_RIGHT):
        rivals = [law for _, law in _rivals(measured, convention, numbers, 1)]
        changes = (law.terms[place] / expected.terms[place] for law in rivals for place in terms)
        if all(1 / _RIGHT < change < _RIGHT for change in changes):
            return LawComparison("agrees")
    return LawComparison("cannot tell", "its gains could not be measured closely enough")


def _is_within(ratio: Range, factor: float) -> bool:
    return 1 / factor < ratio.low <= ratio.high < factor


def _expected(convention: Convention, numbers: BlockGains) -> Gains:
    return apparent_gains(convention.to_gains(numbers), convention.algorithm)


def _ratio(seen: Range, expected: float) -> Range:
    low, high = sorted((seen.low / expected, seen.high / expected))
    return Range(low, seen.best / expected, high)


def _faults(measured: MeasuredLaw, expected: Gains) -> list[str]:
    faults = []
    limits = (_WRONG, _WRONG, _DERIVATIVE_WRONG)
    for (name, more, less), seen, term, limit in zip(
        _TERMS, measured, expected.terms, limits, strict=True
    ):
        ratio = _ratio(seen, term) if term else Range(1, 1, 1)
        if ratio.high < 0:
            faults.append(f"{name} has the opposite sign to the configured")
        elif ratio.low > limit:
            faults.append(f"{name} is {ratio.best:.3g} times {more} than configured")
        elif ratio.high < 1 / limit and ratio.low > 0:
            faults.append(f"{name} is {1 / ratio.best:.3g} times {less} than configured")
        elif ratio.high < 1 / limit:
            faults.append(
                f"{name} is at least {1 / (ratio.high + 1e-9):.3g} times {less} than configured"
            )
    return faults


def _likely_cause(measured: MeasuredLaw, convention: Convention, numbers: BlockGains) -> str:
    """The fewest changes to `block:` that would explain what was measured."""
    for count in (1, 2):
        if rivals := list(_rivals(measured, convention, numbers, count)):
            changes, _ = min(rivals, key=lambda rival: _distance(measured, rival[1]))
            return " and ".join(_question(convention, *change) for change in changes.items()) + "?"
    return "are the gain tags, `block:` and the ranges right?"


def _rivals(
    measured: MeasuredLaw, convention: Convention, numbers: BlockGains, count: int
) -> Iterator[tuple[dict[str, str], Gains]]:
    """Each set of so many changes to `block:` that the measurement allows, with its gains."""
    for changes in _changes(convention, count):
        other = replace(convention, block=convention.block.model_copy(update=changes))
        try:
            expected = _expected(other, numbers)
        except ValueError:
            continue
        if not _faults(measured, expected):
            yield changes, expected


def _changes(convention: Convention, count: int) -> Iterator[dict[str, str]]:
    singles = [
        (key, value)
        for key, values in _ALTERNATIVES.items()
        for value in values
        if value != getattr(convention.block, key)
    ]
    return (dict(chosen) for chosen in combinations(singles, count) if len(dict(chosen)) == count)


def _distance(measured: MeasuredLaw, expected: Gains) -> float:
    return sum(
        abs(seen.best - term) / (abs(term) + seen.high - seen.low)
        for seen, term in zip(measured[:2], expected.terms, strict=False)
        if term and math.isfinite(seen.best)
    )


def _question(convention: Convention, key: str, value: str) -> str:
    declared, words = getattr(convention.block, key), _ALTERNATIVES[key]
    return f"{words[value]}, not {words.get(declared, declared)} (`{key}: {value}`)"
