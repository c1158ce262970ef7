"""The link against a small asyncua server, reached through a relay that can cut and stall."""

import asyncio
import contextlib
import math
import socket
from datetime import UTC, datetime

import pytest
import pytest_asyncio
from asyncua import Client, Server, ua
from asyncua.common.callback import CallbackType
from asyncua.common.utils import ServiceError

from gateway.config import ServerConfig
from gateway.plc.opcua_link import OpcUaLink

pytestmark = pytest.mark.asyncio(loop_scope="module")
module_fixture = pytest_asyncio.fixture(scope="module", loop_scope="module")
fixture = pytest_asyncio.fixture(loop_scope="module")
Type = ua.VariantType


class Plc:
    """A server that records what it is asked, and can be as limited as a real one."""

    def __init__(self):
        self.server = Server()
        self.count = 0
        self.reset()

    def reset(self):
        self.requests, self.written = [], []
        self.read_limit, self.cuts_short, self.write_status, self.fault = (
            math.inf,
            False,
            None,
            None,
        )

    async def start(self):
        await self.server.init()
        self.server.set_endpoint("opc.tcp://127.0.0.1:0")
        self.server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        self.namespace = await self.server.register_namespace("urn:plant")
        self.server.subscribe_server_callback(CallbackType.PreRead, self.before_read)
        service = self.server.iserver.attribute_service
        self.store, service.write = service.write, self.write
        await self.server.start()

    def before_read(self, event, _):
        if not event.is_external:
            return
        items = event.request_params.NodesToRead
        self.requests.append(len(items))
        if self.fault:
            fault, self.fault = self.fault, None
            raise ServiceError(fault)
        if len(items) > self.read_limit:
            if not self.cuts_short:
                raise ServiceError(ua.StatusCodes.BadTooManyOperations)
            del items[self.read_limit :]

    async def write(self, parameters, *args, **kwargs):
        item = parameters.NodesToWrite[0]
        if item.NodeId.NamespaceIndex and item.AttributeId == ua.AttributeIds.Value:
            self.requests.append("write")
            self.written.append(item.Value)
            if self.write_status:
                return [ua.StatusCode(getattr(ua.StatusCodes, self.write_status))]
        return await self.store(parameters, *args, **kwargs)

    async def add(self, value, kind=Type.Float, *, writable=True, declared=None):
        self.count += 1
        name = f"Tag{self.count}"
        await self.add_at(ua.NodeId(name, self.namespace), value, kind, writable, declared)
        return f"nsu=urn:plant;s={name}"

    async def add_at(self, node_id, value, kind=Type.Float, writable=True, declared=None):
        node = await self.server.nodes.objects.add_variable(
            node_id, node_id.Identifier, ua.Variant(value, kind), datatype=declared
        )
        await node.set_writable(writable)

    def node(self, tag):
        return self.server.get_node(ua.NodeId(tag.split(";s=")[1], self.namespace))

    @contextlib.asynccontextmanager
    async def showing(self, number, value, kind):
        node = self.server.get_node(number)
        before = await node.read_data_value()
        await self.server.write_attribute_value(node.nodeid, ua.DataValue(ua.Variant(value, kind)))
        try:
            yield
        finally:
            await self.server.write_attribute_value(node.nodeid, before)


class Relay:
    def __init__(self, port):
        self.port, self.connections, self.stalled = port, 0, False
        self.writers, self.tasks = set(), set()
        self.held = asyncio.Event()

    async def serve(self, reader, writer):
        self.connections += 1
        self.tasks.add(asyncio.current_task())
        self.writers.add(writer)
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.port)
        await asyncio.gather(self.pump(reader, far_writer), self.pump(far_reader, writer))

    async def pump(self, reader, writer):
        with contextlib.suppress(OSError), contextlib.closing(writer):
            while data := await reader.read(65536):
                if self.stalled:
                    self.held.set()
                else:
                    writer.write(data)

    async def cut(self):
        for writer in self.writers:
            writer.close()
        await self.drained()

    async def drained(self):
        async with asyncio.timeout(10):
            await asyncio.gather(*self.tasks)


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


def link_to(url, **options):
    return OpcUaLink(ServerConfig(url=url, security="none", **options))


@fixture
async def link(relay):
    async with link_to(relay.url) as link:
        yield link


async def values(link, *tags):
    """Read, waiting out a loss that the link has yet to notice, and its back-off."""
    async with asyncio.timeout(20):
        while True:
            with contextlib.suppress(ConnectionError, TimeoutError):
                return [reading.value for reading in await link.read(tags)]
            await asyncio.sleep(0.05)


async def test_entering_does_not_connect(link, relay):
    assert (relay.connections, link.restarts) == (0, 0)


async def test_each_tag_reads_as_a_value_or_a_telling_status(plc, link):
    uncertain = await plc.add(1.0)
    await plc.server.write_attribute_value(
        plc.node(uncertain).nodeid,
        ua.DataValue(
            ua.Variant(1.0, Type.Float), ua.StatusCode(ua.StatusCodes.UncertainLastUsableValue)
        ),
    )
    expected = {
        await plc.add(1.5): (1.5, "Good"),
        "nsu=urn:absent;s=PV": (None, "BadNodeIdUnknown"),
        await plc.add(False, Type.Boolean): (False, "Good"),
        await plc.add("Auto", Type.String): ("Auto", "Good"),
        uncertain: (None, "UncertainLastUsableValue"),
        await plc.add([1.0, 2.0]): (None, "BadTypeMismatch (an array)"),
        "i=2256": (None, "BadTypeMismatch (not a number, Boolean or string)"),
        "ns=2;s=Absent": (None, "BadNodeIdUnknown"),
        "nonsense": (None, "BadNodeIdInvalid"),
        "ns=2;i=99999999999": (None, "BadNodeIdInvalid"),
    }
    assert await link.read(list(expected)) == list(expected.values())


async def test_describe_gives_built_in_types_and_rights(plc, link):
    word = await plc.server.get_node(ua.ObjectIds.UInt16).add_data_type(plc.namespace, "WORD")
    tags = [
        await plc.add(1.0, writable=False),
        await plc.add(1, Type.UInt16, declared=word.nodeid),
        await plc.add(1, Type.Int16, declared=ua.NodeId(ua.ObjectIds.Number)),
        await plc.add(0, Type.Int32, declared=ua.NodeId(ua.ObjectIds.ServerState)),
        await plc.add([1.0]),
    ]
    found = await link.describe([*tags, "ns=2;s=Absent", "nsu=urn:absent;i=1", "i=85"])
    assert [info and (info.data_type, info.writable) for info in found] == [
        ("Float", False),
        ("UInt16", True),
        ("Int16", True),
        ("Int32", True),
        ("Float[]", True),
        *[None] * 3,
    ]


@pytest.mark.parametrize(
    ("kind", "start", "value", "stored"),
    [
        (Type.Float, 0.0, 3, 3.0),
        (Type.Double, 0.0, 1e39, 1e39),
        (Type.Int16, 0, -2.6, -3),
        (Type.Byte, 0, True, 1),
        (Type.Boolean, False, 1, True),
        (Type.String, "", "Man", "Man"),
    ],
)
async def test_a_write_is_bare_and_in_the_tags_own_type(plc, link, kind, start, value, stored):
    tag = await plc.add(start, kind)
    await link.write(tag, value)
    (sent,) = plc.written
    assert (sent.Value.VariantType, sent.SourceTimestamp, sent.ServerTimestamp) == (
        kind,
        None,
        None,
    )
    assert await values(link, tag) == [stored]


@pytest.mark.parametrize(
    ("kind", "start", "value"),
    [
        (Type.Float, 0.0, math.nan),
        (Type.Int16, 0, math.inf),
        (Type.Float, 0.0, 1e39),
        (Type.Int16, 0, 32767.6),
        (Type.UInt16, 0, -1),
        (Type.Boolean, False, 2),
        (Type.Float, 0.0, "1"),
        (Type.String, "", 1),
        (Type.Float, [0.0], 1.0),
    ],
)
async def test_a_value_that_does_not_fit_is_never_sent(plc, link, kind, start, value):
    tag = await plc.add(start, kind)
    with pytest.raises(PermissionError, match=rf"{tag}.*\(Bad"):
        await link.write(tag, value)
    assert plc.written == []


async def test_read_only_and_unknown_tags_refuse_writes(plc, link, relay):
    tag = await plc.add(1.0, writable=False)
    with pytest.raises(PermissionError, match=f"{tag} on {relay.url}.*read-only"):
        await link.write(tag, 2.0)
    with pytest.raises(PermissionError, match="BadNodeIdUnknown"):
        await link.write("ns=2;s=Absent", 2.0)


@pytest.mark.parametrize(
    ("status", "error"),
    [
        ("BadOutOfRange", PermissionError),
        ("BadTimeout", TimeoutError),
        ("BadCommunicationError", ConnectionError),
        ("BadInternalError", ConnectionError),
        ("Uncertain", ConnectionError),
    ],
)
async def test_only_a_certain_refusal_is_a_permission_error(plc, link, status, error):
    tag = await plc.add(1.0)
    plc.write_status = status
    with pytest.raises(error, match=status):
        await link.write(tag, 2.0)


@pytest.mark.parametrize(
    ("attribute", "changed"),
    [
        (ua.AttributeIds.BrowseName, ua.QualifiedName("Other", 2)),
        (ua.AttributeIds.DataType, ua.NodeId(ua.ObjectIds.Double)),
    ],
)
async def test_a_tag_that_has_become_another_is_not_written(plc, link, relay, attribute, changed):
    tag = await plc.add(1.0)
    await link.read([tag])
    await relay.cut()
    await plc.node(tag).write_attribute(attribute, ua.DataValue(changed))
    await values(link, tag)
    with pytest.raises(PermissionError, match="project has probably changed"):
        await link.write(tag, 2.0)
    assert plc.written == []


async def test_a_namespace_that_comes_late_is_found(plc, link):
    tag = "nsu=urn:late;s=PV"
    assert await values(link, tag) == [None]
    await plc.add_at(ua.NodeId("PV", await plc.server.register_namespace("urn:late")), 4.0)
    assert await values(link, tag) == [4.0]


async def test_a_restart_is_counted_and_namespaces_are_bound_again(plc, link, relay):
    tag = await plc.add(1.0)
    await plc.add_at(ua.NodeId(plc.node(tag).nodeid.Identifier, 1), 2.0)
    assert await values(link, tag) == [1.0]
    await relay.cut()
    assert (await values(link, tag), link.restarts) == ([1.0], 0)
    await relay.cut()
    moved = ["http://opcfoundation.org/UA/", "urn:plant", "urn:decoy"]
    async with (
        plc.showing(ua.ObjectIds.Server_NamespaceArray, moved, Type.String),
        plc.showing(ua.ObjectIds.Server_ServerStatus_StartTime, datetime.now(UTC), Type.DateTime),
    ):
        assert (await values(link, tag), link.restarts) == ([2.0], 1)


@pytest.mark.parametrize("cuts_short", [False, True])
async def test_chunks_shrink_to_a_limit_that_is_not_advertised(plc, link, cuts_short):
    tags = [await plc.add(float(number)) for number in range(20)]
    plc.read_limit, plc.cuts_short = 7, cuts_short
    assert [reading.value for reading in await link.read(tags)] == list(range(20))
    plc.reset()
    await link.read(tags)
    assert plc.requests == [5] * 4


@pytest.mark.parametrize(("configured", "advertised"), [(4, 0), (4, 100), (100, 4)])
async def test_chunks_keep_to_the_smaller_limit(plc, relay, configured, advertised):
    limit = ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead
    async with (
        plc.showing(limit, advertised, Type.UInt32),
        link_to(relay.url, max_tags_per_read=configured) as link,
    ):
        await link.read([await plc.add(1.0)] * 10)
    assert max(plc.requests) == 4


async def test_a_write_goes_ahead_of_waiting_reads(plc, link):
    tag = await plc.add(1.0)
    await link.read([tag])
    *reads, _ = await asyncio.gather(*(link.read([tag]) for _ in range(5)), link.write(tag, 2.0))
    assert [reading.value for (reading,) in reads] == [1.0, 2.0, 2.0, 2.0, 2.0]


async def test_many_callers_share_one_connection(plc, link, relay):
    tags = [await plc.add(float(number)) for number in range(30)]
    reads = await asyncio.gather(*(link.read([tag]) for tag in tags))
    assert [reading.value for (reading,) in reads] == list(range(30))
    assert relay.connections == 1


async def test_a_closed_port_gives_one_plain_sentence(capfd):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"opc.tcp://127.0.0.1:{unused.getsockname()[1]}"
        async with link_to(url) as link:
            with pytest.raises(OSError, match=f"^Cannot connect to {url}: .*check the"):
                await link.read(["i=2259"])
    assert capfd.readouterr().err == ""


async def test_a_server_that_is_not_running_is_left_alone_for_a_while(plc, link, relay):
    async with plc.showing(ua.ObjectIds.Server_ServerStatus_State, 2, Type.Int32):
        errors = await asyncio.gather(
            *(link.read(["i=2259"]) for _ in range(5)), return_exceptions=True
        )
    assert {type(error) for error in errors} == {ConnectionError}
    assert all("NoConfiguration, not Running" in str(error) for error in errors)
    assert relay.connections == 1
    assert await values(link, "i=2259") == [0]


async def test_a_stall_times_out_every_caller_and_drops_the_connection(plc, relay, caplog):
    tag = await plc.add(1.0)
    async with link_to(relay.url, timeout=0.5) as link:
        await values(link, tag)
        relay.stalled = True
        errors = await asyncio.gather(link.read([tag]), link.write(tag, 2), return_exceptions=True)
        assert [type(error) for error in errors] == [TimeoutError] * 2
        await relay.drained()
        with pytest.raises(TimeoutError, match=f"connect to {relay.url}: no answer"):
            await link.read([tag])
        relay.stalled = False
        assert await values(link, tag) == [1.0]
        relay.stalled = True  # closing must end as well
    assert [record for record in caplog.records if record.name == "asyncio"] == []


async def test_a_cut_fails_the_call_in_flight(plc, link, relay):
    tag = await plc.add(1.0)
    await link.read([tag])
    relay.stalled = True
    writing = asyncio.create_task(link.write(tag, 2.0))
    await relay.held.wait()
    await relay.cut()
    with pytest.raises(ConnectionError, match=f"{tag} on {relay.url}"):
        await writing


async def test_a_lost_session_is_replaced(plc, link, relay):
    await link.read(["i=2259"])
    plc.fault = ua.StatusCodes.BadSessionIdInvalid
    with pytest.raises(ConnectionError, match="ended the session"):
        await link.read(["i=2259"])
    await link.read(["i=2259"])
    assert relay.connections == 2


async def test_cancelling_at_any_moment_is_clean(plc, relay):
    tag = await plc.add(1.0)
    for passes in range(1, 130, 3):
        async with link_to(relay.url) as link:
            reading = asyncio.create_task(link.read([tag]))
            for _ in range(passes):
                await asyncio.sleep(0)
            if reading.cancel():
                await asyncio.wait([reading])
                assert reading.cancelled()
            assert (await link.read([tag]))[0].value == 1.0


async def test_an_idle_link_renews_its_channel(plc, link, relay, monkeypatch):
    renewals = asyncio.Queue()
    open_channel = Client.open_secure_channel

    async def open_briefly(client, renew=False):
        client.secure_channel_timeout = 500
        await open_channel(client, renew)
        renewals.put_nowait(renew)

    monkeypatch.setattr(Client, "open_secure_channel", open_briefly)
    await link.read(["i=2259"])
    async with asyncio.timeout(10):
        assert [await renewals.get() for _ in range(3)] == [False, True, True]
    await link.read(["i=2259"])
    assert relay.connections == 1


async def test_a_closed_link_stays_closed(relay):
    async with link_to(relay.url) as link:
        await link.read(["i=2259"])
    with pytest.raises(ConnectionError, match="closed"):
        await link.read(["i=2259"])
