"""Stops asking for a person once an operator who took a loop over has handed it back."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress

from gateway.runtime.identity import identity_of
from gateway.runtime.runtime import Runtime
from gateway.service import monitor as polling
from gateway.service.monitor import Monitor
from gateway.store import StoredRun, StoreError

_POLLS_BETWEEN_LOOKS = 5
_SURELY_LATER = 10.0  # seconds: a poll may have been under way as the run ended

logger = logging.getLogger(__name__)


async def watch_for_handbacks(runtime: Runtime, monitors: Mapping[str, Monitor]) -> None:
    """Until cancelled. What else a run asks for cannot be seen in a reading, and stays."""
    while True:
        await asyncio.sleep(_POLLS_BETWEEN_LOOKS * polling.POLL_PERIOD)
        with suppress(StoreError):  # recovery reports it
            for run in runtime.store.runs.awaiting_person().values():
                if run.taken_over and _is_automatic(runtime, monitors, run):
                    runtime.store.runs.acknowledge(run.id, "the return to automatic")
                    logger.info(
                        "%s is back in automatic, and no longer needs a person",
                        run.loop,
                        extra={"loop": run.loop},
                    )


def _is_automatic(runtime: Runtime, monitors: Mapping[str, Monitor], run: StoredRun) -> bool:
    """Whether a reading taken since the run shows its block in automatic."""
    loop = runtime.config.loops.get(run.loop)
    if loop is None or identity_of(runtime.config, run.loop) != run.identity:
        return False
    monitor = monitors[loop.server]
    state = monitor.states.get(run.loop)
    if not (state and state.automatic) or monitor.polled_at is None or run.ended is None:
        return False
    age = asyncio.get_running_loop().time() - monitor.polled_at
    return runtime.store.now() - age > run.ended + _SURELY_LATER
