"""The loops' states and the history of runs, as a person reads them on 80 columns."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from gateway.cli.findings_view import show_findings
from gateway.cli.terminal import out, say, show_listing, table
from gateway.cli.unit_view import show_units
from gateway.commissioning.tolerances import show
from gateway.records import Record
from gateway.wording import describe_outcome, describe_probation, duration, number


def show_status(loops: Sequence[Record]) -> None:
    show_listing(["Loop", "State", "Last run", "Outcome"], [_status_entry(each) for each in loops])


def show_history(runs: Sequence[Record], with_writes: bool) -> None:
    if not runs:
        say("There are no runs yet.")
        return
    show_listing(["Started", "Loop", "Outcome", "Run"], [_history_entry(run) for run in runs])
    if with_writes:
        show_findings(runs[0].get("findings", ()))
        say()
        show_units(runs[:1])
        _show_writes(runs[0]["writes"])
        if runs[0]["probation"]:
            _show_probation(runs[0]["probation"])


def _status_entry(loop: Record) -> tuple[list[str], str]:
    last, proposal = loop["last_run"] or {}, loop["proposal"]
    note = loop["detail"] or " ".join(last.get("reasons", []))
    if proposal and not loop["detail"]:
        expires = local_time(proposal["expires"])
        note = f"The proposal of run {proposal['run']} expires {expires}. {note}"
        if (last.get("run"), last.get("outcome")) == (proposal["run"], "written"):
            note = f"A part of the change is written, and the rest is proposed. {note}"
    probation = loop["probation"]
    if probation and loop["state"] != "needs_attention" and _is_news(probation):
        note = f"{note} {_probation_note(probation)}".strip()
    cells = (loop["state"], local_time(last.get("started")), describe_outcome(last) if last else "")
    return [loop["loop"], *(cell.replace("_", " ") for cell in cells)], note


def _history_entry(run: Record) -> tuple[list[str], str]:
    outcome = describe_outcome(run) or ("interrupted" if run["interrupted"] else "under way")
    note = f"{run['kind']} by {run['requested_by']}"
    if run["before"] and run["after"] and run["outcome"] != "unchanged":
        note += ": " + ", ".join(_changes(run))
    if run.get("remainder"):
        note += ", with the rest of the change proposed"
    if findings := run.get("findings"):
        note = f"{note.removesuffix(': ')}. Found: {', '.join(each['code'] for each in findings)}"
    cells = [local_time(run["started"]), run["loop"], outcome, run["run"]]
    sentences = [f"{note.removesuffix(': ')}.", *run["reasons"]]
    if run["probation"] and run["kind"] != "rollback":
        sentences.append(_probation_note(run["probation"]))
    return cells, " ".join(sentences)


def _is_news(probation: Record) -> bool:
    """One that ended quietly is left to `history`."""
    return probation["state"] == "watching" or probation["fault"] is not None


def _probation_note(probation: Record) -> str:
    note = describe_probation(probation, local_time)
    if probation["fault"]:
        return f"{probation['fault']['text']} {note}"
    return note


def _show_probation(probation: Record) -> None:
    rows = [
        [
            gains,
            duration(measured["watched"]),
            number(measured["error"]),
            number(measured["op_travel"]),
            f"{measured['automatic_share']:.0%}",
        ]
        for gains, side in (("old", "before"), ("new", "after"))
        if (measured := probation[side])
    ]
    if rows:
        say()
        out.print(table(["Gains", "Watched", "Mean |error|", "OP travel/s", "In automatic"], rows))


def _changes(run: Record) -> Iterator[str]:
    """In the block's own words: its `gain` may be a band, and its `integral` a rate."""
    for role, label in run["units"].items():
        if (old := run["before"][role]) != (new := run["after"][role]):
            yield f"{label['name']} {number(old, digits=4)} → {number(new, label['unit'], 4)}"


def _show_writes(writes: Sequence[Record]) -> None:
    rows = [
        [local_time(each["time"], True), each["setting"], show(each["value"]), each["result"]]
        for each in writes
    ]
    if rows:
        out.print(table(["Written", "Setting", "Value", "Result"], rows, left=4))
    else:
        say("The run wrote nothing.")


def local_time(stamp: str | None, seconds: bool = False) -> str:
    if stamp is None:
        return ""
    pattern = "%Y-%m-%d %H:%M:%S" if seconds else "%Y-%m-%d %H:%M"
    return datetime.fromisoformat(stamp).astimezone().strftime(pattern)
