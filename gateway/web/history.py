"""A loop's past runs, for its page."""

from collections.abc import Sequence

from gateway.records import Record
from gateway.runtime.status import is_interrupted, stored_record
from gateway.store import Store

_RUNS_SHOWN = 30


def past_runs(store: Store, loop: str) -> list[Record]:
    """Newest first."""
    return [
        stored_record(run) | {"interrupted": is_interrupted(store, run)}
        for run in store.runs.history(loop, _RUNS_SHOWN)
    ]


def step_tests(runs: Sequence[Record]) -> list[Record]:
    """Those that fitted a model. An approval or a rollback only repeats that of its test."""
    return [run for run in runs if run["kind"] == "tune" and run["ended"] and run["model"]]
