import asyncio

import pytest_asyncio

from tests.gateway.plc.small_server import Plc, Relay, link_to

module_fixture = pytest_asyncio.fixture(scope="module", loop_scope="module")
fixture = pytest_asyncio.fixture(loop_scope="module")


@module_fixture
async def shared_plc():
    plc = Plc()
    await plc.start()
    yield plc
    await plc.server.stop()


@fixture
async def plc(shared_plc):
    shared_plc.reset()
    return shared_plc


@fixture
async def relay(plc):
    relay = Relay(plc.server.bserver.port)
    async with await asyncio.start_server(relay.serve, "127.0.0.1", 0) as listener:
        relay.url = f"opc.tcp://127.0.0.1:{listener.sockets[0].getsockname()[1]}"
        yield relay
        await relay.drained()  # fails if the link left a socket open
    assert not [task for task in asyncio.all_tasks() if task.get_name().startswith("OPC UA")]


@fixture
async def link(relay):
    async with link_to(relay.url) as link:
        yield link
