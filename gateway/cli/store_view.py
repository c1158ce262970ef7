"""The loops' states and the history of runs, as a person reads them on 80 columns."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from gateway.cli.terminal import out, say, show_listing, table
from gateway.commissioning.tolerances import show
from gateway.records import Record
from gateway.wording import number


def show_status(loops: Sequence[Record]) -> None:
    show_listing(["Loop", "State", "Last run", "Outcome"], [_status_entry(each) for each in loops])


def show_history(runs: Sequence[Record], with_writes: bool) -> None:
    if not runs:
        say("There are no runs yet.")
        return
    show_listing(["Started", "Loop", "Outcome", "Run"], [_history_entry(run) for run in runs])
    if with_writes:
        say()
        _show_writes(runs[0]["writes"])


def _status_entry(loop: Record) -> tuple[list[str], str]:
    last, proposal = loop["last_run"] or {}, loop["proposal"]
    note = loop["detail"] or " ".join(last.get("reasons", []))
    if proposal and not loop["detail"]:
        expires = _local_time(proposal["expires"])
        note = f"The proposal of run {proposal['run']} expires {expires}. {note}"
    cells = (loop["state"], _local_time(last.get("started")), last.get("outcome") or "")
    return [loop["loop"], *(cell.replace("_", " ") for cell in cells)], note


def _history_entry(run: Record) -> tuple[list[str], str]:
    outcome = run["outcome"] or ("interrupted" if run["interrupted"] else "under way")
    note = f"{run['kind']} by {run['requested_by']}"
    if run["before"] and run["after"]:
        note += ": " + ", ".join(_changes(run))
    cells = [_local_time(run["started"]), run["loop"], outcome.replace("_", " "), run["run"]]
    return cells, " ".join([f"{note.removesuffix(': ')}.", *run["reasons"]])


def _changes(run: Record) -> Iterator[str]:
    """In the block's own words: its `gain` may be a band, and its `integral` a rate."""
    for role, label in run["units"].items():
        if (old := run["before"][role]) != (new := run["after"][role]):
            yield f"{label['name']} {number(old, digits=4)} → {number(new, label['unit'], 4)}"


def _show_writes(writes: Sequence[Record]) -> None:
    rows = [
        [_local_time(each["time"], True), each["setting"], show(each["value"]), each["result"]]
        for each in writes
    ]
    if rows:
        out.print(table(["Written", "Setting", "Value", "Result"], rows, left=4))
    else:
        say("The run wrote nothing.")


def _local_time(stamp: str | None, seconds: bool = False) -> str:
    if stamp is None:
        return ""
    pattern = "%Y-%m-%d %H:%M:%S" if seconds else "%Y-%m-%d %H:%M"
    return datetime.fromisoformat(stamp).astimezone().strftime(pattern)
