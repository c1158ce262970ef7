"""A computation that never ends holds up neither the next one nor the end of the process."""

import asyncio
import multiprocessing
import time

import pytest

from gateway import workers
from gateway.workers import Workers


async def test_a_worker_that_hangs_is_ended(monkeypatch):
    others = multiprocessing.active_children()
    monkeypatch.setattr(workers, "_GRACE", 0.1)
    with Workers() as compute:
        await compute(int)
        with monkeypatch.context() as patch:
            patch.setattr(workers, "DEADLINE", 0.3)
            with pytest.raises(TimeoutError, match="took longer than"):
                await compute(time.sleep, 60)
        assert await asyncio.wait_for(compute(abs, -1), 45) == 1

        with pytest.raises(TimeoutError):
            await asyncio.wait_for(compute(time.sleep, 60), 0.3)  # as an aborted run leaves it
        closing = time.monotonic()
    assert time.monotonic() - closing < 30
    assert set(multiprocessing.active_children()) <= set(others)
