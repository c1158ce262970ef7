"""`autotuner status` and `history`. They read the store, and touch no plant."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import (
    NEEDS_A_PERSON,
    ConfigFile,
    JsonFlag,
    fail,
    known_loops,
    read_config,
)

if TYPE_CHECKING:
    from gateway.records import Record


def status(config_file: ConfigFile, as_json: JsonFlag = False) -> None:
    """Show where each loop stands. Exits with 3 if one needs a person."""
    config = read_config(config_file)

    from gateway.cli.terminal import out, table
    from gateway.records import json_line
    from gateway.runtime.standing import standing
    from gateway.store import Store, StoreError

    try:
        with Store(config.state_dir) as store:
            loops = list(standing(config, store).values())
    except StoreError as error:
        fail(str(error))
    if as_json:
        print("\n".join(map(json_line, loops)))
    else:
        header = ["Loop", "State", "Last run", "Outcome", "Detail"]
        out.print(table(header, map(_status_row, loops), left=len(header)))
    raise typer.Exit(NEEDS_A_PERSON * any(loop["state"] == "needs_attention" for loop in loops))


def history(
    config_file: ConfigFile,
    target: Annotated[
        str | None, typer.Argument(metavar="[LOOP|RUN]", help="A run's id shows its writes too.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="The most runs to show.")] = 50,
    as_json: JsonFlag = False,
) -> None:
    """List past runs, newest first."""
    config = read_config(config_file)

    from gateway.records import json_line
    from gateway.runtime.standing import stored_record, writes_of
    from gateway.store import Store, StoreError

    try:
        with Store(config.state_dir) as store:
            one = store.runs.get(target) if target else None
            runs = [one] if one else store.runs.history(target, limit)
            records = [stored_record(run) | {"writes": writes_of(store, run.id)} for run in runs]
    except StoreError as error:
        fail(str(error))
    if target and not runs:
        known_loops(config, [target])
    if as_json:
        for record in records:
            print(json_line(record))
    else:
        _show_history(records, with_writes=bool(one))


def local_time(stamp: str | None, seconds: bool = False) -> str:
    if stamp is None:
        return ""
    return f"{datetime.fromisoformat(stamp).astimezone():%Y-%m-%d %H:%M{':%S' * seconds}}"


def _status_row(loop: "Record") -> list[str]:
    last, proposal = loop["last_run"] or {}, loop["proposal"]
    detail = loop["detail"] or " ".join(last.get("reasons", []))
    if proposal and not loop["detail"]:
        detail = f"Run {proposal['run']}, until {local_time(proposal['expires'])}"
    cells = (loop["state"], local_time(last.get("started")), last.get("outcome") or "")
    return [loop["loop"], *(cell.replace("_", " ") for cell in cells), detail]


def _show_history(records: "list[Record]", with_writes: bool) -> None:
    from gateway.cli.terminal import out, say, table
    from gateway.commissioning.writer import show
    from gateway.wording import number

    def row(run: "Record") -> list[str]:
        gains = [
            ", ".join(number(x) for x in run[key].values())
            for key in ("before", "after")
            if run[key]
        ]
        what = " ".join(run["reasons"]) or " → ".join(gains)
        started, outcome = local_time(run["started"]), run["outcome"] or "under way"
        return [run["run"], run["loop"], started, run["kind"], run["requested_by"], outcome, what]

    if not records:
        return say("There are no runs yet.")
    out.print(table(["Run", "Loop", "Started", "Kind", "By", "Outcome", ""], map(row, records), 7))
    if with_writes:
        say()
        rows = (
            [
                local_time(write["time"], True),
                write["setting"],
                show(write["value"]),
                write["result"],
            ]
            for write in records[0]["writes"]
        )
        out.print(table(["Written", "Setting", "Value", "Result"], rows, left=4))
    return None
