"""`autotuner approve`, `reject`, `rollback` and `abort`."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateway.cli.arguments import (
    NEEDS_A_PERSON,
    REFUSED,
    ConfigFile,
    JsonFlag,
    ask,
    autotuner_for,
    explained,
    fail,
)

if TYPE_CHECKING:
    from gateway import Autotuner
    from gateway.records import Record

Target = Annotated[str, typer.Argument(metavar="LOOP|RUN", help="A loop's name, or a run's id.")]


def approve(
    config_file: ConfigFile,
    target: Target,
    pace: Annotated[
        Literal["calmest", "calmer", "proposed", "faster"],
        typer.Option(help="It passes the same gate."),
    ] = "proposed",
    as_json: JsonFlag = False,
) -> None:
    """Write a proposal's gains, and verify them. This moves the loop."""
    _run(config_file, lambda tuner: tuner.approve(target, pace=pace), as_json)


def rollback(config_file: ConfigFile, target: Target, as_json: JsonFlag = False) -> None:
    """Put back the gains that a loop had before its last write."""
    _run(config_file, lambda tuner: tuner.rollback(target), as_json)


def reject(config_file: ConfigFile, target: Target) -> None:
    """Turn a proposal down."""
    proposal = ask(config_file, lambda tuner: tuner.reject(target))
    print(f"{proposal['loop']}: the proposal of run {proposal['run']} is rejected.")


def abort(config_file: ConfigFile, target: Target) -> None:
    """End a run, and wait until its loop is restored.

    The run may be the daemon's, or another command's.
    """
    record = ask(config_file, lambda tuner: _abort(tuner, target))
    run = f"{record['loop']}: run {record['run']}"
    if not record["restored"] or record["outcome"] == "needs_attention":
        fail(f"{run} has not restored the loop. See `status`.", NEEDS_A_PERSON)
    if record["outcome"] == "written":
        fail(f"{run} had already kept its gains. See `rollback`.", REFUSED)
    print(f"{run} has ended, and the loop is restored.")


async def _abort(tuner: "Autotuner", target: str) -> "Record":
    from gateway import Refused
    from gateway.runtime.messages import Cause

    try:
        return await tuner.abort(target)
    except Refused as error:
        if Cause.AWAITS_RECOVERY.matches(error.reason):
            fail(str(error), NEEDS_A_PERSON)
        raise


def _run(
    config_file: Path, decide: "Callable[[Autotuner], Awaitable[Record]]", as_json: bool
) -> None:
    import asyncio

    from gateway.cli.live_runs import at_terminal, exit_code
    from gateway.cli.run_view import show_run
    from gateway.cli.terminal import unless_closed

    tuner = autotuner_for(config_file)

    async def carry_out() -> "Record":
        async with at_terminal(tuner):
            return await decide(tuner)

    with explained():
        record = asyncio.run(carry_out())
    code = exit_code(tuner, [record])
    if record["run"] is None and not as_json:
        fail(" ".join(record["reasons"]), code)
    with unless_closed():
        show_run(record, tuner.runtime.config, config_file, as_json)
    raise typer.Exit(code)
