"""The kinds of number that a plant description holds."""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

SECONDS_PER = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}

# Far beyond any real plant, and far enough inside float32 that products of two still fit.
_LARGEST = 1e12
_SHORTEST_TIME = 1e-6
_DURATION = re.compile(r"(.*?)\s*(ms|s|min|h)?", re.DOTALL)


def _refuse_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _to_seconds(value: object) -> object:
    if isinstance(value, str) and (match := _DURATION.fullmatch(value.strip())):
        try:
            return float(match[1]) * SECONDS_PER[match[2] or "s"]
        except ValueError:
            raise ValueError("must be seconds, or a number with ms, s, min or h") from None
    return _refuse_boolean(value)


def _within_reason(value: float) -> float:
    if not abs(value) <= _LARGEST:
        raise ValueError(f"must be a number from {-_LARGEST:g} to {_LARGEST:g}")
    return value


def _zero_or_resolvable(seconds: float) -> float:
    if 0 < abs(seconds) < _SHORTEST_TIME:
        raise ValueError("is shorter than a microsecond")
    return seconds


def _ascending(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError("must be [low, high], with low below high")
    return bounds


_Finite = Annotated[float, AfterValidator(_within_reason)]

Number = Annotated[_Finite, BeforeValidator(_refuse_boolean)]
Duration = Annotated[_Finite, BeforeValidator(_to_seconds), AfterValidator(_zero_or_resolvable)]
Range = Annotated[tuple[Number, Number], AfterValidator(_ascending)]
