"""`autotuner recover`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import (
    NEEDS_A_PERSON,
    REFUSED,
    ConfigFile,
    JsonFlag,
    fail,
    known_loops,
    read_config,
)

if TYPE_CHECKING:
    from gateway.commissioning.result import RunResult
    from gateway.config import Config
    from gateway.records import Record
    from gateway.store import Store

_DISMISSED = "{loop}: run {run} is closed, and nothing was written."


def recover(
    config_file: ConfigFile,
    timeout: Annotated[
        float | None,
        typer.Option(
            min=0, help="Seconds to keep trying. Default: the test's timeout, 60 at least."
        ),
    ] = None,
    dismiss: Annotated[
        str | None,
        typer.Option(
            metavar="LOOP", help="You have seen to this loop: stop asking for it, write nothing."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Undo whatever an interrupted run left.

    What someone has changed since is left alone.
    """
    import asyncio

    config = read_config(config_file)

    from gateway.cli.terminal import unless_closed
    from gateway.records import json_line
    from gateway.store import StoreError

    try:
        records = _dismiss(config, dismiss) if dismiss else asyncio.run(_recover(config, timeout))
    except StoreError as error:
        fail(f"Cannot tell whether a run was interrupted. {error}", NEEDS_A_PERSON)
    in_words = _DISMISSED.format_map if dismiss else _in_words
    with unless_closed():
        for record in records:
            print(json_line(record) if as_json else in_words(record))
        if not (records or as_json):
            print("No run was left interrupted.")
    if not dismiss and any(each["outcome"] == "needs_attention" for each in records):
        raise typer.Exit(NEEDS_A_PERSON)


async def _recover(config: "Config", patience: float | None) -> "list[Record]":
    from gateway.cli.live_runs import terminal

    async with terminal(config) as session:
        store, results = session.runtime.store, await session.recover(patience)
        results += _stuck_elsewhere(store, {result.run for result in results})
        return [_record(store, vars(result)) for result in results]


def _stuck_elsewhere(store: "Store", ours: set[str]) -> "list[RunResult]":
    """Runs that another process, such as the daemon, has not yet managed to restore."""
    from gateway.commissioning.result import RunResult
    from gateway.runtime.status import is_stuck

    reason = "The loop is NOT restored. Another autotuner process has it, and keeps trying."
    return [
        RunResult(run.loop, run.id, outcome="needs_attention", restored=False, reasons=[reason])
        for run in store.runs.open()
        if run.id not in ours and is_stuck(run)
    ]


def _record(store: "Store", run: "Record") -> "Record":
    from gateway.runtime.status import changes_by_others

    keys = ("loop", "run", "outcome", "restored", "reasons", "warnings")
    return {key: run[key] for key in keys} | {"left_alone": changes_by_others(store, run["run"])}


def _in_words(record: "Record") -> str:
    from gateway.commissioning.tolerances import show

    state = "needs a person" if record["outcome"] == "needs_attention" else "recovered"
    lines = [*record["reasons"], *record["warnings"]]
    if record["outcome"] == "written":
        lines.append("The run had already kept its new gains, so they stay.")
    for setting, value in record["left_alone"].items():
        lines.append(f"Someone else set {setting} to {show(value)}, and that is left alone.")
    if not record["restored"]:
        lines.append("Recover again, or put the loop right yourself and add --dismiss LOOP.")
    return "\n  ".join([f"{record['loop']}: {state} (run {record['run']})", *lines])


def _dismiss(config: "Config", loop: str) -> "list[Record]":
    from gateway.cli.live_runs import user_name
    from gateway.runtime.recovery import dismiss
    from gateway.runtime.status import is_interrupted, is_stuck, stored_record
    from gateway.store import Store

    with Store(config.state_dir) as store:
        left_open = [
            run for run in store.runs.open() if is_stuck(run) or is_interrupted(store, run)
        ]
        ended = list(store.runs.awaiting_person().values())
        runs = [run for run in left_open + ended if loop in (run.loop, run.id)]
        if not runs:
            if not store.runs.get(loop):
                known_loops(config, [loop])
            fail(f"{loop} has no run that waits for a person.", REFUSED)
        for run in runs:
            if run.restored:
                store.runs.acknowledge(run.id, user_name())
            else:
                dismiss(store, run, user_name())
        return [_record(store, stored_record(store.runs.get(run.id) or run)) for run in runs]
