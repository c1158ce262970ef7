"""Numbers and models in words, the same on the command line and on a page."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from tuning_core import Identification, Model

_LARGEST_WRITTEN_OUT = 1e9  # more digits than that are harder to read than an exponent
# The larger unit is used from two of it, as rounding to "1 min" would hide too much.
_MINUTES_FROM = 120  # seconds
_HOURS_FROM = 7200
_PROBATION = {
    "watching": "The new gains are on probation until {ends}.",
    "failed": "The new gains have failed probation, and are still in force.",
    "passed": "The new gains passed probation on {ended}.",
    "expired": "Probation ended on {ended}, without a pass.",
    "dismissed": "The new gains failed probation, and a person chose to keep them on {ended}.",
    "superseded": "Probation ended on {ended}, when a later run wrote other gains.",
    "overridden": "Probation ended on {ended}, when someone else changed the gains.",
    "rolled_back": "The new gains were rolled back on {ended}.",
}
_TROUBLE = {
    True: " The trouble has stopped.",
    False: " The trouble goes on under the old gains, so look for another cause.",
    None: "",
}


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


def describe_outcome(run: Mapping[str, Any]) -> str:
    """A test that leaves the gains to a later run has not decided to keep the old ones."""
    if run["outcome"] == "unchanged" and run.get("awaits_unit"):
        return "tested"
    return str(run["outcome"] or "").replace("_", " ")


def name_finding(code: str) -> str:
    """`sampled_pv` is "Sampled PV"."""
    words = [word.upper() if word in ("pv", "sp", "op") else word for word in code.split("_")]
    name = " ".join(words)
    return name[:1].upper() + name[1:]


def describe_model(model: Model) -> str:
    gain = f"gain {number(model.gain)}"
    parts = [gain]
    if model.runaway:
        parts = [f"unstable, runaway time {number(model.runaway, 's')}, {gain}/s"]
    elif model.integrating:
        parts = [f"integrating, {gain}/s"]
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


def describe_upset(upset: Mapping[str, Any], units: tuple[str, str] = ("PV", "OP")) -> str:
    """`units` are PV's and OP's."""
    lead = "The test cost" if upset["is_complete"] else "Until it was ended, the test cost"
    sentences = [f"{lead} {_describe_cost(upset, units[0])}."]
    if fixed := upset["fixed_step"]:
        sentences.append(_describe_fixed_step(fixed, *units))
    if later := upset.get("later_peak"):
        sentences.append(
            "The later checks of the block and its gains are not counted: "
            f"in them the PV deviation peaked at {number(later, units[0])}."
        )
    return " ".join(sentences)


def _describe_fixed_step(fixed: Mapping[str, Any], pv_unit: str, op_unit: str) -> str:
    if fixed.get("is_extrapolated"):
        return "It left the steady gain too uncertain to say what a fixed step would cost."
    step = "a fixed step"
    if signal := fixed.get("signal"):  # older records lack it
        size = number(fixed["size"], op_unit if signal == "OP" else pv_unit)
        step = f"a fixed {signal} step of {size}"
    step += f" up and back, for {duration(fixed['duration'] / 2)} each way,"
    return f"On the model, {step} costs {_describe_cost(fixed, pv_unit)}."


def _describe_cost(cost: Mapping[str, Any], pv_unit: str) -> str:
    return (
        f"{duration(cost['time_in_manual'])} in manual, "
        f"a peak PV deviation of {number(cost['peak'], pv_unit)} "
        f"and an integrated one of {number(cost['integrated'], pv_unit + '·s')}"
    )


def describe_probation(
    probation: Mapping[str, Any], local_time: Callable[[str | None], str]
) -> str:
    times = {key: local_time(probation[key]) for key in ("ends", "ended")}
    return _PROBATION[probation["state"]].format(**times) + _TROUBLE[probation["trouble_stopped"]]
