"""Undoing what an interrupted run left behind."""

import asyncio
import logging
import math
from contextlib import suppress

from gateway.commissioning.result import RunResult
from gateway.commissioning.run import Run, resume
from gateway.runtime.runtime import Runtime
from gateway.store import Store, StoredRun, StoreError

_LOOK_PERIOD = 5.0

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
        logger.warning("%s: recovering from the interrupted run %s", stored.loop, stored.id)
        loop, server = stored.loop_config, stored.server_config
        # The present entry for the same server has the logins and certificates that work now.
        server = next((s for s in runtime.config.servers.values() if s.url == server.url), server)
        result = RunResult(stored.loop, stored.id, stored.kind, stored.requested_by, stored.source)
        events = [event for _, event in store.runs.journal(stored.id)]
        link = runtime.connect(server)
        run = Run(loop, link, runtime.compute, store.runs, result, resume, events)
        run.patience = run.patience if patience is None else patience
        with runtime.tracking(run):
            try:
                await run.execute()
            finally:
                _close(store, result)
    return result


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
                    logger.error("No run can start or be recovered. %s", complaint := str(error))
            await asyncio.sleep(_LOOK_PERIOD)


def dismiss(store: Store, stored: StoredRun, who: str) -> None:
    """A person has seen to the loop, so recovery is to leave it alone."""
    reason = f"{who} took the loop over; it was not restored by the autotuner."
    store.runs.finish(RunResult(stored.loop, stored.id, reasons=[reason]))


def _close(store: Store, result: RunResult) -> None:
    try:
        store.runs.finish(result)
    except StoreError as error:
        result.warnings.append(f"The recovery is not on record. {error}")
