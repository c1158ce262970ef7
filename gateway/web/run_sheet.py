"""All that the Run page shows. It is pure, so the daemon can draw it in a worker."""

from dataclasses import dataclass, field

from gateway.finding_tables import table_of
from gateway.gain_columns import (
    describe_comparison,
    describe_setpoint_advice,
    gain_columns,
    has_downward_margin,
)
from gateway.plc.conventions import BlockGains, Convention
from gateway.records import (
    Record,
    cause_records,
    finite,
    margins_record,
    prediction_record,
    proposed_part,
)
from gateway.unit_tables import neighbours_table, unit_tables, written_together
from gateway.web.advice import what_to_try
from gateway.wording import describe_upset
from tuning_core import (
    Algorithm,
    DesignError,
    Gains,
    Identification,
    Prediction,
    Trend,
    Tuning,
    judge,
    predict,
)
from tuning_core.pace import PACES, paced
from tuning_core.wording import Finding


@dataclass(frozen=True)
class Evidence:
    """A run's or a trend file's record, and the objects behind it.

    test: the earlier run whose test this one follows up.
    """

    record: Record
    trend: Trend | None
    found: Identification | None
    tuning: Tuning
    algorithm: Algorithm
    convention: Convention | None = None
    units: tuple[str, str] = ("PV", "OP")
    writes: list[Record] = field(default_factory=list)
    test: "Evidence | None" = None


def run_sheet(evidence: Evidence) -> Record:
    record, found = evidence.record, evidence.found
    gains = _gains_to_show(evidence) if found else {}
    predictions = {label: _prediction(evidence, each) for label, each in gains.items()}
    test = evidence.test or evidence
    upset = test.record.get("upset")
    columns = gain_columns(record) if record["gains"] and record["margins"] else []
    return {
        "run": record,
        "tested": test.found or found,
        "shows_earlier_test": test is not evidence,
        "upset": describe_upset(upset, evidence.units) if upset else None,
        "neighbours": neighbours_table(test.record),
        "unit_tables": unit_tables(record),
        "together": written_together(record),
        "found": found,
        "tuning": evidence.tuning,
        "writes": evidence.writes,
        "advice": what_to_try(record.get("causes") or cause_records(record["reasons"])),
        "pv_unit": evidence.units[0],
        "op_unit": evidence.units[1],
        "figures": _figures(evidence, gains, predictions) if test.trend or gains else {},
        "responses": {
            label: prediction_record(prediction)
            for label in ("Old gains", "New gains", "Proposed gains")
            if (prediction := predictions.get(label))
        },
        "paces": paces_of(evidence),
        "columns": columns,
        "has_downward_margin": has_downward_margin(columns),
        "setpoint_advice": describe_setpoint_advice(record),
        "comparison": describe_comparison(record),
        "findings": [(finding, table_of(finding)) for finding in record.get("findings", ())],
    }


def paces_of(evidence: Evidence) -> list[Record]:
    """A proposal from calmer to faster, each with the gate's verdict."""
    record = proposed_part(evidence.record)
    found, convention = evidence.found, evidence.convention
    if record.get("outcome") != "proposed" or not (found and convention):
        return []
    choices = []
    for name, factor in PACES.items():
        gains = paced(Gains(**record["gains"]), found.model, factor, evidence.algorithm)
        verdict = judge(found, gains, evidence.tuning, evidence.algorithm)
        choice = {"pace": name, "after": convention.to_block(gains)._asdict()}
        choice["margins"] = margins_record(verdict)
        choices.append(finite(choice | {"accepted": verdict.accepted, "reasons": verdict.reasons}))
    return choices


def _gains_to_show(evidence: Evidence) -> dict[str, Gains]:
    record, sets = evidence.record, {}
    if record["gains"] and None not in record["gains"].values():
        sets["New gains"] = Gains(**record["gains"])
    if evidence.convention and record.get("before"):
        sets["Old gains"] = evidence.convention.to_gains(BlockGains(**record["before"]))
    if record.get("remainder"):
        sets["Proposed gains"] = Gains(**record["remainder"]["gains"])
    return {label: gains for label, gains in sets.items() if any(gains.terms)}


def _prediction(evidence: Evidence, gains: Gains) -> Prediction | None:
    try:
        return predict(evidence.found.model, gains, evidence.algorithm) if evidence.found else None
    except DesignError:
        return None


def _figures(
    evidence: Evidence, gains: dict[str, Gains], predictions: dict[str, Prediction | None]
) -> dict[str, str]:
    """As data URLs."""
    # Only here, so that the daemon itself never loads matplotlib.
    from gateway import plots
    from gateway.web.curve_chart import curve_figure

    found, test, figures = evidence.found, evidence.test or evidence, {}
    if test.trend and len(test.trend) > 1:
        is_fitted = test.record.get("kind", "tune") == "tune" and not test.record.get("source")
        fitted = test.found.fitted if test.found and is_fitted else None
        figures["test"] = plots.fit_figure(test.trend, fitted, units=evidence.units)
    if evidence.test and evidence.trend and evidence.record["verification"]:
        figures["trial"] = plots.fit_figure(evidence.trend, None, units=evidence.units)
    if found and gains:
        candidates = [plots.Candidate(label, gains[label], predictions[label]) for label in gains]
        models, most = [found.model, *found.plausible], evidence.tuning.max_ms
        figures["design"] = plots.design_figure(
            models, evidence.algorithm, candidates, most, found.elsewhere
        )
    for finding in evidence.record.get("findings", ()):
        if found and finding["code"] == Finding.NONLINEAR.code and finding.get("table"):
            figures["curve"] = curve_figure(finding["table"], found, evidence.units)
    return {name: plots.data_url(figure) for name, figure in figures.items()}
