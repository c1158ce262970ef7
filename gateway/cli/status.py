"""`autotuner status` and `history`. They read the store, and touch no plant."""

from typing import Annotated

import typer

from gateway.cli.arguments import (
    NEEDS_A_PERSON,
    ConfigFile,
    JsonFlag,
    ask,
)


def status(config_file: ConfigFile, as_json: JsonFlag = False) -> None:
    """Show where each loop stands. Exits with 3 if one needs a person."""
    from gateway.cli.store_view import show_status
    from gateway.cli.terminal import unless_closed
    from gateway.records import json_line

    loops = ask(config_file, lambda tuner: tuner.status())
    with unless_closed():
        if as_json:
            print("\n".join(map(json_line, loops)))
        else:
            show_status(loops)
    if any(loop["state"] == "needs_attention" for loop in loops):
        raise typer.Exit(NEEDS_A_PERSON)


def history(
    config_file: ConfigFile,
    target: Annotated[
        str | None, typer.Argument(metavar="[LOOP|RUN]", help="A run's id shows its writes too.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="The most runs to show.")] = 50,
    as_json: JsonFlag = False,
) -> None:
    """List past runs, newest first."""
    from gateway.cli.store_view import show_history
    from gateway.records import json_line

    records = ask(config_file, lambda tuner: tuner.history(target, limit=limit))
    if as_json:
        for record in records:
            print(json_line(record))
    else:
        show_history(records, with_writes=any(record["run"] == target for record in records))
