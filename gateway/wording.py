"""Numbers and models in words, the same on the command line and on a page."""

import math

from tuning_core import Identification, Model

_LARGEST_WRITTEN_OUT = 1e9  # more digits than that are harder to read than an exponent
# The larger unit is used from two of it, as rounding to "1 min" would hide too much.
_MINUTES_FROM = 120  # seconds
_HOURS_FROM = 7200


def number(value: float | None, unit: str = "", digits: int = 3) -> str:
    """Short enough to read, never in exponent form for the sizes that plants have."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    text = f"{value:.{digits}g}"
    if 10**digits <= abs(value) + 0.5 < _LARGEST_WRITTEN_OUT:
        text = f"{value:.0f}"
    if not unit:
        return text
    if unit == "°":
        return text + unit
    return f"{text} {unit}"


def duration(seconds: float) -> str:
    if seconds < _MINUTES_FROM:
        return f"{seconds:.0f} s"
    if seconds < _HOURS_FROM:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


def describe_model(model: Model) -> str:
    gain = f"gain {number(model.gain)}"
    parts = [f"integrating, {gain}/s" if model.integrating else gain]
    if model.lags:
        lags = " + ".join(number(lag) for lag in model.lags)
        noun = "lags" if len(model.lags) > 1 else "lag"
        parts.append(f"{noun} {lags} s")
    parts += [f"pair {number(pair.time, 's')} (α {number(pair.alpha)})" for pair in model.pairs]
    if model.lead:
        parts.append(f"lead {number(model.lead, 's')}")
    return ", ".join([*parts, f"dead time {number(model.delay, 's')}"])


def describe_fit(found: Identification) -> str:
    gain, total, delay = (
        " to ".join(map(number, found.intervals[name])) for name in ("gain", "total_time", "delay")
    )
    return (
        f"It explains {found.explained:.1%} of the PV, with an error of {number(found.error)}. "
        f"95 % intervals: gain {gain}, total time {total} s, dead time {delay} s."
    )
