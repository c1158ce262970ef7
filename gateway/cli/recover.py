"""`autotuner recover`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import (
    NEEDS_A_PERSON,
    ConfigFile,
    JsonFlag,
    autotuner_for,
    explained,
    fail,
)

if TYPE_CHECKING:
    from gateway import Autotuner
    from gateway.records import Record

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

    from gateway.cli.terminal import unless_closed
    from gateway.records import json_line

    tuner = autotuner_for(config_file, recover_first=False)
    with explained():
        records = asyncio.run(_recover(tuner, timeout, dismiss))
    in_words = _DISMISSED.format_map if dismiss else _in_words
    with unless_closed():
        for record in records:
            print(json_line(record) if as_json else in_words(record))
        if not (records or as_json):
            print("No run was left interrupted.")
    if not dismiss and any(each["outcome"] == "needs_attention" for each in records):
        raise typer.Exit(NEEDS_A_PERSON)


async def _recover(
    tuner: "Autotuner", patience: float | None, dismiss: str | None
) -> "list[Record]":
    from gateway import StoreError
    from gateway.cli.live_runs import at_terminal

    try:
        async with at_terminal(tuner):
            if dismiss:
                return await tuner.dismiss(dismiss)
            return await tuner.recover(timeout=patience)
    except StoreError as error:
        fail(f"Cannot tell whether a run was interrupted. {error}", NEEDS_A_PERSON)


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
