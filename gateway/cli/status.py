"""`autotuner status` and `history`. They read the store, and touch no plant."""

from typing import Annotated

import typer

from gateway.cli.arguments import (
    NEEDS_A_PERSON,
    ConfigFile,
    JsonFlag,
    known_loops,
    opened_store,
    read_config,
)


def status(config_file: ConfigFile, as_json: JsonFlag = False) -> None:
    """Show where each loop stands. Exits with 3 if one needs a person."""
    config = read_config(config_file)

    from gateway.cli.store_view import show_status
    from gateway.cli.terminal import unless_closed
    from gateway.records import json_line
    from gateway.runtime.status import plant_status

    with opened_store(config) as store:
        loops = list(plant_status(config, store).values())
    with unless_closed():
        if as_json:
            print("\n".join(map(json_line, loops)))
        else:
            show_status(loops)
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

    from gateway.cli.store_view import show_history
    from gateway.records import json_line
    from gateway.runtime.status import history_record

    with opened_store(config) as store:
        one = store.runs.get(target) if target else None
        runs = [one] if one else store.runs.history(target, limit)
        records = [history_record(store, run) for run in runs]
    if target and not runs:
        known_loops(config, [target])
    if as_json:
        for record in records:
            print(json_line(record))
    else:
        show_history(records, with_writes=bool(one))
