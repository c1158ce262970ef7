"""`autotuner approve`, `reject`, `rollback` and `abort`."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from gateway.cli.arguments import (
    NEEDS_A_PERSON,
    REFUSED,
    ConfigFile,
    JsonFlag,
    fail,
    known_loops,
    opened_store,
    read_config,
)

if TYPE_CHECKING:
    from gateway.commissioning.result import Kind
    from gateway.commissioning.run import Run
    from gateway.config import Config
    from gateway.runtime.runtime import Runtime
    from gateway.store import Store

Target = Annotated[str, typer.Argument(metavar="LOOP|RUN", help="A loop's name, or a run's id.")]

_ABORT_WAIT = 60.0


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
    from gateway.runtime.decisions import approval

    _run(config_file, target, "approve", partial(approval, pace=pace), as_json)


def rollback(config_file: ConfigFile, target: Target, as_json: JsonFlag = False) -> None:
    """Put back the gains that a loop had before its last write."""
    from gateway.runtime.decisions import rollback as rollback_run

    _run(config_file, target, "rollback", rollback_run, as_json)


def reject(config_file: ConfigFile, target: Target) -> None:
    """Turn a proposal down."""
    from gateway.cli.live_runs import user_name
    from gateway.runtime import decisions

    with _deciding(config_file, target) as (config, store):
        proposal = decisions.reject(config, store, target, user_name())
    print(f"{proposal.loop}: the proposal of run {proposal.run} is rejected.")


def abort(config_file: ConfigFile, target: Target) -> None:
    """End a run, and wait until its loop is restored.

    The run may be the daemon's, or another command's.
    """
    from gateway.cli.live_runs import user_name
    from gateway.runtime.decisions import request_abort
    from gateway.runtime.status import is_interrupted

    with _deciding(config_file, target) as (_, store):
        for run in store.runs.open():
            if target in (run.id, run.loop) and is_interrupted(store, run):
                fail(f"Run {run.id} was interrupted. Use `autotuner recover`.", NEEDS_A_PERSON)
        run = request_abort(store, target, user_name())
        deadline = time.monotonic() + _ABORT_WAIT
        while not (run.restored or is_interrupted(store, run)) and time.monotonic() < deadline:
            time.sleep(0.2)
            run = store.runs.get(run.id) or run
    if not run.restored or run.outcome == "needs_attention":
        fail(f"{run.loop}: run {run.id} has not restored the loop. See `status`.", NEEDS_A_PERSON)
    if run.outcome == "written":
        fail(f"{run.loop}: run {run.id} had already kept its gains. See `rollback`.", REFUSED)
    print(f"{run.loop}: run {run.id} has ended, and the loop is restored.")


@contextmanager
def _deciding(config_file: Path, target: str) -> "Iterator[tuple[Config, Store]]":
    from gateway.commissioning.errors import Refused

    config = read_config(config_file)
    try:
        with opened_store(config) as store:
            _loop_meant(config, store, target)
            yield config, store
    except Refused as error:
        fail(str(error), REFUSED)


def _run(
    config_file: Path,
    target: str,
    kind: "Kind",
    make: "Callable[[Runtime, str, str], Run]",
    as_json: bool,
) -> None:
    config = read_config(config_file)

    import asyncio

    from gateway.cli.live_runs import NotStarted, recover_then_run, user_name
    from gateway.commissioning.result import RunResult
    from gateway.records import json_line, run_record
    from gateway.store import Store, StoreError

    loop, who = target, user_name()
    try:
        with Store(config.state_dir) as store:
            loop = _loop_meant(config, store, target)
        work = recover_then_run(
            config_file, config, lambda runtime: [make(runtime, target, who)], as_json
        )
        code = asyncio.run(work)
    except (NotStarted, StoreError) as error:
        code = error.code if isinstance(error, NotStarted) else REFUSED
        if not as_json:
            fail(str(error), code)
        refusal = RunResult(loop, "", kind, who, outcome="refused", reasons=[str(error)])
        print(json_line(run_record(refusal)))
    raise typer.Exit(code)


def _loop_meant(config: "Config", store: "Store", target: str) -> str:
    run = store.runs.get(target)
    return run.loop if run else known_loops(config, [target])[0]
