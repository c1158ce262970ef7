"""Undoing what an interrupted run left behind."""

import asyncio
import logging
import math
from contextlib import suppress

from gateway.commissioning.result import RunResult
from gateway.commissioning.run import Run, resume
from gateway.records import Record, as_json_data, cause_records
from gateway.runtime.messages import Cause, Notice
from gateway.runtime.runtime import Runtime
from gateway.runtime.status import changes_by_others, is_interrupted, is_stuck, stored_record
from gateway.runtime.tasks import all_of
from gateway.store import Store, StoredRun, StoreError

_LOOK_PERIOD = 5.0  # seconds that a loop may wait unnoticed after another process has died
_RECORD_KEYS = ("loop", "run", "outcome", "restored", "reasons", "causes", "warnings")

logger = logging.getLogger(__name__)


def interrupted_runs(store: Store) -> list[StoredRun]:
    """Open runs that no live process is looking after."""
    return [run for run in store.runs.open() if not store.locks.is_held(run.identity)]


async def recover(
    runtime: Runtime, stored: StoredRun, patience: float | None = None
) -> RunResult | None:
    """Look at the loop, and put back what is still ours. None if another process got there first.

    It uses the config that the run had, so editing the file cannot send it to the wrong tags.
    """
    store = runtime.store
    if not (lock := await store.locks.take_soon([stored.identity])):
        return None
    with lock:
        if not (current := store.runs.get(stored.id)) or current.restored:
            return None
        logger.warning(
            "%s: recovering from the interrupted run %s",
            stored.loop,
            stored.id,
            extra={"loop": stored.loop},
        )
        loop, server = stored.loop_config, stored.server_config
        # The present entry for the same server has the logins and certificates that work now.
        server = next((s for s in runtime.config.servers.values() if s.url == server.url), server)
        result = RunResult(stored.loop, stored.id, stored.kind, stored.requested_by, stored.source)
        events = [event for _, event in store.runs.journal(stored.id)]
        link = runtime.connect(server)
        run = Run(loop, link, runtime.compute, store.runs, result, resume, events)
        if patience is not None:
            run.patience = patience
        with runtime.tracking(run):
            try:
                await run.execute()
            finally:
                _close(store, result)
    return result


async def recover_all(runtime: Runtime, patience: float | None) -> list[Record]:
    """One attempt on every interrupted run, side by side."""
    runs = interrupted_runs(runtime.store)
    results = await all_of(recover(runtime, run, patience) for run in runs)
    return [_result_record(runtime.store, result) for result in results if result]


def stuck_elsewhere(store: Store, ours: list[Record]) -> list[Record]:
    """Runs that another process, such as the daemon, has not yet managed to restore."""
    seen_to = {record["run"] for record in ours}
    records = []
    for run in store.runs.open():
        if run.id not in seen_to and is_stuck(run):
            result = RunResult(run.loop, run.id, outcome="needs_attention", restored=False)
            result.reasons.append(Cause.STUCK_ELSEWHERE())
            records.append(_result_record(store, result))
    return records


async def keep_recovering(runtime: Runtime) -> None:
    """Until cancelled: recover every interrupted run, also one that another process leaves."""
    tasks: dict[str, asyncio.Task[None]] = {}
    complaint = None

    async def see_to(stored: StoredRun) -> None:
        with suppress(StoreError):  # the next round reports it
            await recover(runtime, stored, patience=math.inf)

    async with asyncio.TaskGroup() as group:
        while True:
            tasks = {run: task for run, task in tasks.items() if not task.done()}
            try:
                for stored in interrupted_runs(runtime.store):
                    if stored.id not in tasks:
                        tasks[stored.id] = group.create_task(see_to(stored))
                complaint = None
            except StoreError as error:
                if complaint != str(error):
                    complaint = str(error)
                    logger.error("No run can start or be recovered. %s", complaint)
            await asyncio.sleep(_LOOK_PERIOD)


def dismiss(store: Store, stored: StoredRun, who: str) -> None:
    """A person has seen to the loop, so recovery is to leave it alone."""
    reason = Cause.DISMISSED(user=who)
    store.runs.finish(RunResult(stored.loop, stored.id, reasons=[reason]))


def dismiss_all(store: Store, target: str, who: str) -> list[Record]:
    """Closes whatever waits for a person on a loop, or the run with this id."""
    left_open = [run for run in store.runs.open() if is_stuck(run) or is_interrupted(store, run)]
    ended = store.runs.awaiting_person().values()
    runs = [run for run in (*left_open, *ended) if target in (run.loop, run.id)]
    for run in runs:
        if run.restored:
            store.runs.acknowledge(run.id, who)
        else:
            dismiss(store, run, who)
    if not runs:  # what a run left comes first, so that one word does not settle both
        runs = _keep_failed_gains(store, target, who)
    return [_record(store, stored_record(store.runs.get(run.id) or run)) for run in runs]


def _keep_failed_gains(store: Store, target: str, who: str) -> list[StoredRun]:
    """The run that wrote them, if the target has gains in force that have failed probation."""
    for probation in store.probations.present().values():
        is_meant = target in (probation.loop, probation.run)
        if is_meant and probation.state == "failed" and (run := store.runs.get(probation.run)):
            store.probations.end(run.id, "dismissed")
            store.runs.acknowledge(run.id, who)
            return [run]
    return []


def _result_record(store: Store, result: RunResult) -> Record:
    return _record(store, vars(result) | {"causes": cause_records(result.reasons)})


def _record(store: Store, run: Record) -> Record:
    """What `recover --json` prints."""
    record = {key: run[key] for key in _RECORD_KEYS}
    record |= {"findings": [], "left_alone": {}}
    with suppress(StoreError):  # the outcome matters more, and a warning tells of the store
        record["left_alone"] = changes_by_others(store, run["run"])
        if stored := store.runs.get(run["run"]):
            record["findings"] = stored.record["findings"]
    return as_json_data(record)


def _close(store: Store, result: RunResult) -> None:
    try:
        store.runs.finish(result)
    except StoreError as error:
        result.warnings.append(Notice.RECOVERY_NOT_ON_RECORD(problem=str(error)))
