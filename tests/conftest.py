import asyncio

import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="session", autouse=True)
def no_implicit_event_loop():
    """For a synchronous test, looptime would make an event loop that nobody closes."""
    asyncio.set_event_loop(None)


@pytest.fixture(scope="session", autouse=True)
def one_numeric_thread():
    with threadpool_limits(1):
        yield
