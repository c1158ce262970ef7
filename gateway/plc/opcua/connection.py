"""One session with a server, from its opening to its loss. It is never opened twice.

asyncua's `Client.connect` is left out on purpose. It starts tasks that read beside our own
requests, accept any server state, and cannot be stopped without waiting on a dead server.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import TypeVar

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import UaStatusCodeError

from gateway.config import ServerConfig
from gateway.plc.background import requesting
from gateway.plc.opcua.deadline import within
from gateway.plc.opcua.endpoints import hang_up
from gateway.plc.opcua.errors import ends_session, likely_cause, link_failure, write_failure
from gateway.plc.opcua.handshake import SESSION_TIMEOUT_MS, Handshake
from gateway.plc.opcua.priority_lock import PriorityLock
from gateway.plc.opcua.reactivation import OwnSession
from gateway.plc.opcua.read_coding import ReadItem, request_for, results_of
from gateway.plc.opcua.values import good_value, status_name, status_of
from gateway.plc.security.credentials import Login, read_login

T = TypeVar("T")

_CLOSE_TIMEOUT = 1.0  # seconds; closing is a courtesy, and must not hold up an exit
_PINGS_PER_SESSION_LIFE = 3  # so that one late ping does not lose the session
# The channel is renewed at the first ping past this share of its life, with time to spare.
_RENEWAL_SHARE = 0.7
_PINGS_PER_CHANNEL_LIFE = 8
_LONGEST_PING_PERIOD = 2.0  # seconds for which a test may go on after the server has left Running
_SHORTEST_PING_PERIOD = 0.1  # seconds; a server that grants no life at all must not be flooded
_TOO_MUCH_AT_ONCE = {
    "BadTooManyOperations",
    "BadRequestTooLarge",
    "BadResponseTooLarge",
    "BadEncodingLimitsExceeded",
}


def attribute_of(node: ua.NodeId, attribute: int = AttributeIds.Value) -> ReadItem:
    return ReadItem.of(ua.ReadValueId(NodeId=node, AttributeId=ua.UInt32(attribute)))


def element_of(node: ua.NodeId, element: int) -> ReadItem:
    return ReadItem.of(ua.ReadValueId(node, ua.UInt32(AttributeIds.Value), _index_range(element)))


def _index_range(element: int | None) -> ua.String | None:
    return None if element is None else ua.String(element)


def standard_node(number: int) -> ua.NodeId:
    return ua.NodeId(ua.Int32(number))


class Rejected(ConnectionError):
    """The server failed a whole request, but the session lives on."""

    def __init__(self, cause: str, status: str) -> None:
        super().__init__(cause)
        self.status = status


class Connection:
    """Sends one request at a time. Its errors give a cause, to which the link adds the URL."""

    def __init__(
        self, server: ServerConfig, login: Login | None = None, session: OwnSession | None = None
    ) -> None:
        """`session` is taken up again, if the server still has it."""
        self.server_start_time: object = None
        self.server_state = "Unknown"
        self._timeout = server.timeout
        # Longer than a request may take, so that a dead server is reported as such.
        self.longest_wait = 2 * server.timeout
        self.chunk_size = server.max_tags_per_read
        self._lock = PriorityLock()
        self._loss: OSError | None = None
        self._keeper: asyncio.Task[None] | None = None
        self._session = session or OwnSession(server.timeout)
        self._handshake = Handshake(server, login or read_login(server), self._session)

    @property
    def _client(self) -> Client:
        return self._handshake.client

    @property
    def alive(self) -> bool:
        protocol = self._client.uaclient.protocol
        return self._loss is None and protocol is not None and not protocol.is_closed

    @property
    def is_running(self) -> bool:
        return self.server_state == ua.ServerState.Running.name

    def require_running(self) -> None:
        if not self.is_running:
            raise ConnectionError(f"the server's state is {self.server_state}, not Running")

    async def open(self) -> None:
        """Start the session. Call `close` afterwards, whether or not this succeeds."""
        await self.open_in_any_state()
        self.require_running()

    async def open_in_any_state(self) -> None:
        """For a link: a loop's tags may work, and need restoring, whatever the server's state."""
        try:
            await self._handshake.perform()
        except Exception as error:
            raise link_failure(error) from error
        limit = await self.read_standard(
            ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead
        )
        if isinstance(limit, int) and limit > 0:
            self.chunk_size = min(self.chunk_size, limit)
        await self._follow_state()
        self._keeper = asyncio.create_task(self._keep_alive(), name="OPC UA keep-alive")

    async def close(self) -> None:
        """Free the server's session if it still answers, and ours in any case."""
        try:
            if self.alive:
                self._loss = ConnectionError("the link was closed")
                with suppress(Exception):
                    await within(min(self._timeout, _CLOSE_TIMEOUT), self._end_session())
        finally:
            self._drop(ConnectionError())
            await asyncio.sleep(0)  # the transport closes its socket on the loop's next pass
            if self._keeper is not None:
                await asyncio.wait([self._keeper])

    @asynccontextmanager
    async def exclusive(self, *, urgent: bool = False) -> AsyncIterator[None]:
        """Keep other tasks off the wire."""
        with requesting():
            async with self._lock.hold(self.longest_wait, urgent=urgent):
                yield

    async def read(self, items: Sequence[ReadItem]) -> list[ua.DataValue]:
        """One result for each item, read in chunks as large as the server will take."""
        results: list[ua.DataValue] = []
        while len(results) < len(items):
            chunk = list(items[len(results) : len(results) + self.chunk_size])
            if answers := await self._read_chunk(chunk):
                results += answers
            elif len(chunk) > 1:
                self.chunk_size = min(self.chunk_size, len(chunk) // 2)
            else:
                raise ConnectionError("the server will not answer a read of even one tag")
        return results

    async def read_standard(self, number: int) -> object:
        """The value of a node of the standard namespace, or None."""
        (result,) = await self.read([attribute_of(standard_node(number))])
        return good_value(result)

    async def write(self, node: ua.NodeId, value: ua.DataValue, element: int | None = None) -> None:
        item = ua.WriteValue(node, ua.UInt32(AttributeIds.Value), _index_range(element), value)
        try:
            results = await self._request(
                partial(self._client.uaclient.write, ua.WriteParameters([item]))
            )
        except Rejected as error:
            raise write_failure(error.status) from error
        if len(results) != 1:
            raise ConnectionError("the server's answer held no result")
        if not results[0].is_good():
            raise write_failure(status_name(results[0].value))

    async def read_history(self, parameters: ua.HistoryReadParameters) -> ua.HistoryReadResult:
        """For one node."""
        results = await self._request(partial(self._client.uaclient.history_read, parameters))
        if not results:
            raise ConnectionError("the server's answer held no result")
        return results[0]

    async def source_of(self, node: ua.NodeId, reference: int) -> ua.NodeId | None:
        """The node from which a reference of this kind leads to `node`."""
        parents = await self._request(
            partial(
                self._client.get_node(node).get_references,
                reference,
                ua.BrowseDirection.Inverse,
            )
        )
        return parents[0].NodeId if parents else None

    async def _read_chunk(self, chunk: list[ReadItem]) -> list[ua.DataValue] | None:
        """The results, or None if the chunk is too large for the server."""
        try:
            results = await self._request(partial(self._send_read, chunk))
        except Rejected as error:
            if error.status in _TOO_MUCH_AT_ONCE:
                return None
            raise
        if not results or len(results) != len(chunk):
            return None
        return None if status_of(results[-1]) == "BadTooManyOperations" else results

    async def _send_read(self, items: list[ReadItem]) -> list[ua.DataValue]:
        protocol = self._client.uaclient.protocol
        if protocol is None:
            raise ConnectionError("the connection is closed")
        return results_of(await protocol.send_request(request_for(items)))

    async def _request(self, send: Callable[[], Awaitable[T]]) -> T:
        async with self.exclusive():
            if self._loss is not None:
                raise type(self._loss)(*self._loss.args)
            self._session.note_use()
            try:
                return await within(self._timeout, send())
            except Exception as error:
                if isinstance(error, UaStatusCodeError) and self.alive:
                    status = status_name(error.code)
                    if not ends_session(status):
                        raise Rejected(likely_cause(error), status) from error
                self._drop(error)
                raise link_failure(error) from error

    def _drop(self, cause: Exception) -> None:
        self._loss = self._loss or link_failure(cause)
        hang_up(self._client)
        if self._keeper is not None:
            self._keeper.cancel()

    async def _end_session(self) -> None:
        await self._client.uaclient.close_session(True)
        await self._client.close_secure_channel()

    async def _follow_state(self) -> None:
        number = await self.read_standard(ObjectIds.Server_ServerStatus_State)
        state = next((known.name for known in ua.ServerState if known == number), "Unknown")
        if state != self.server_state:
            started = await self.read_standard(ObjectIds.Server_ServerStatus_StartTime)
            self.server_state, self.server_start_time = state, started

    async def _renew_channel(self) -> None:
        """Beside the other requests: it can take so long that a restore must not wait for it."""
        try:
            await self._handshake.renew_channel()
        except Exception as error:
            raise link_failure(error) from error

    async def _keep_alive(self) -> None:
        """Keep an idle session from expiring, watch the server's state, and renew the channel."""
        clock = asyncio.get_running_loop().time
        client = self._client
        renewed = clock()
        try:
            while True:
                channel_life = client.secure_channel_timeout / 1000
                session_life = min(client.session_timeout, SESSION_TIMEOUT_MS) / 1000
                period = min(
                    session_life / _PINGS_PER_SESSION_LIFE,
                    channel_life / _PINGS_PER_CHANNEL_LIFE,
                    _LONGEST_PING_PERIOD,
                )
                await asyncio.sleep(max(_SHORTEST_PING_PERIOD, period))
                if clock() - renewed > _RENEWAL_SHARE * channel_life:
                    await self._renew_channel()
                    renewed = clock()
                with suppress(Rejected):  # a busy server; the session lives on
                    await self._follow_state()
        except OSError as error:
            self._loss = self._loss or ConnectionError(str(error))
            self._drop(error)
