"""`autotuner recover`."""

from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.arguments import NEEDS_A_PERSON, REFUSED, ConfigFile, JsonFlag, fail, read_config

if TYPE_CHECKING:
    from gateway.commissioning.result import RunResult
    from gateway.config import Config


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
            metavar="LOOP", help="You have seen to this loop: close its run, write nothing."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Undo whatever an interrupted run left, except what someone has changed since."""
    import asyncio

    config = read_config(config_file)

    from gateway.records import json_line
    from gateway.store import StoreError

    try:
        if dismiss:
            return _dismiss(config, dismiss)
        results = asyncio.run(_recover(config, timeout))
    except StoreError as error:
        fail(f"Cannot tell whether a run was interrupted. {error}", NEEDS_A_PERSON)
    for result in results:
        record = {
            key: getattr(result, key) for key in ("loop", "run", "outcome", "restored", "reasons")
        }
        state = "needs a person" if result.outcome == "needs_attention" else "restored"
        text = f"{result.loop}: {state}. {' '.join(result.reasons + result.warnings)}"
        print(json_line(record) if as_json else text)
    if not (results or as_json):
        print("No run was left interrupted.")
    raise typer.Exit(NEEDS_A_PERSON * any(each.outcome == "needs_attention" for each in results))


async def _recover(config: "Config", patience: float | None) -> "list[RunResult]":
    from gateway.cli.live_runs import terminal

    async with terminal(config) as session:
        return await session.recover(patience)


def _dismiss(config: "Config", loop: str) -> None:
    from gateway.cli.live_runs import user_name
    from gateway.runtime.recovery import dismiss, interrupted_runs
    from gateway.store import Store

    with Store(config.state_dir) as store:
        runs = [run for run in interrupted_runs(store) if loop in (run.loop, run.id)]
        if not runs:
            fail(f"{loop} has no interrupted run that is not being recovered right now.", REFUSED)
        for run in runs:
            dismiss(store, run, user_name())
            print(f"{run.loop}: run {run.id} is closed, and nothing was written.")
