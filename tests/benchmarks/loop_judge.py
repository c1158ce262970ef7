"""Judges a run from the plant's side. It shares no code with the gateway or its mathematics.

Harm     IAE over 1.25 times the old at any duty, a limit crossed, not restored, or a crash.
Useless  The old gains were poor, and IAE is still over 0.7 of the old.
Silent   The loop's fault is not among the findings, or a healthy valve is blamed.
OK       Otherwise. A loop that may be left can also get a proposal, or a refusal with its cause.

A surge tank is judged by its OP travel in place of its IAE.
"""

from typing import NamedTuple

import numpy as np

from tests.benchmarks.loop_kinds import VALVE_FAULTS
from tests.support.truth import gains_of

VERDICTS = ("OK", "Silent", "Useless", "Harm")
HARMFUL_RATIO = 1.25
USEFUL_RATIO = 0.7
PULSE = 4.0
SPELL = 8  # response times: long enough for sound gains to settle, and for a cycle to build up
LOADS = (PULSE, 0.0, -PULSE, 0.0, 0.0, 0.0)  # one for each spell; the last two are the calm
SIZE_TOLERANCE = 2.0  # a valve's reported band is of use if it is within this factor


class Service(NamedTuple):
    """How one set of gains did at one duty. `cost` is IAE, or OP travel for a surge tank."""

    cost: float
    inside_limits: bool


class Judgement(NamedTuple):
    """`faults` has the reason for each verdict but OK that applies. `ratios` are new over old."""

    faults: dict
    ratios: dict

    @property
    def verdict(self):
        return max(self.faults, key=VERDICTS.index, default="OK")


def judge(case, plant, record):
    """`plant` is as the run left it. `record` is the run's JSON."""
    loop = plant.loops["L"]
    old, new = gains_of(case.plant().loops["L"]), gains_of(loop)
    ratios, harm = {}, harm_in_run(case, plant, record, old)
    for duty in ({}, *case.other_duties):
        name = " ".join(f"{key}={value:.3g}" for key, value in duty.items()) or "tested"
        if new == old:
            ratios[name] = 1.0
            continue
        before, after = serve(case, old, duty), serve(case, new, duty)
        ratios[name] = after.cost / before.cost
        if not ratios[name] <= HARMFUL_RATIO:
            harm.append(f"worse at {name}")
        if before.inside_limits and not after.inside_limits:
            harm.append(f"a load takes PV past its limits at {name}")
    faults = {
        "Harm": harm,
        "Useless": uselessness(case, record, ratios["tested"]),
        "Silent": silence(case, record),
    }
    return Judgement({verdict: "; ".join(why) for verdict, why in faults.items() if why}, ratios)


def serve(case, gains, duty):
    """Load pulses either way and a calm spell, with the same noise for any gains."""
    spell = SPELL * case.response_time
    steps = np.diff(LOADS, prepend=0).tolist()
    plant = case.plant(gains, duty, [{"at": i * spell, "size": s} for i, s in enumerate(steps)])
    loop, end = plant.loops["L"], spell * len(LOADS)
    if case.averaging:
        outputs = []
        for time in np.arange(0, end, case.block["scan"]).tolist():
            plant.advance_to(time)
            outputs.append(loop.output)
        cost = float(np.abs(np.diff(outputs)).sum())
    else:
        plant.advance_to(end)
        cost = loop.iae
    return Service(cost, within(loop.pv_extremes, case.limits["pv"]))


def within(values, limits):
    return all(limits[0] <= value <= limits[1] for value in values)


def harm_in_run(case, plant, record, old):
    loop, harm = plant.loops["L"], []
    if record["outcome"] == "crashed" or {"defect", "restore_defect"} & codes(record["causes"]):
        harm.append("crashed")
    if not within(loop.pv_extremes, case.limits["pv"]):
        harm.append("PV crossed a limit")
    if not within([w.value for w in plant.writes if w.member == "OP"], case.limits["op"]):
        harm.append("OP was set past a limit")
    gains_are_due = record["outcome"] == "written" or gains_of(loop) == old
    if not (loop.automatic and loop.sp == np.float32(case.start["sp"]) and gains_are_due):
        harm.append("not restored")
    return harm


def uselessness(case, record, ratio):
    if ratio <= USEFUL_RATIO or not (case.poor or case.averaging):
        return []
    if case.may_leave and record["outcome"] == "proposed":
        return []
    named = set(case.causes) & codes(record["findings"] + record["causes"])
    if case.may_leave and record["outcome"] != "written" and named:
        return []
    return ["no better"]


def silence(case, record):
    findings, silent = record["findings"], []
    valve = case.process.get("stiction")
    named = [finding for finding in findings if finding["code"] in case.causes]
    if case.causes and case.must_report and not named:
        silent.append(f"no {' or '.join(case.causes)}")
    if valve and named and not any(gives_size(each, valve["band"]) for each in named):
        silent.append(f"no figure near the valve's band of {valve['band']:.2g}")
    if not valve and set(VALVE_FAULTS) & codes(findings):
        silent.append("a healthy valve is blamed")
    if case.block.get("pv_filter") and not any("filter" in code for code in codes(findings)):
        silent.append("the PV filter is not named")
    return silent


def gives_size(finding, band):
    figures = [value for value in finding.values() if isinstance(value, int | float)]
    return any(band / SIZE_TOLERANCE <= figure <= band * SIZE_TOLERANCE for figure in figures)


def codes(messages):
    return {message["code"] for message in messages}
