"""The links of one process: one for each server."""

import asyncio
from collections.abc import Callable, Collection
from contextlib import AbstractAsyncContextManager

from gateway.config import ServerConfig
from gateway.plc.link import Link


class Links:
    """OPC UA sessions, or the links that `connect` gives. Those are their maker's to close."""

    def __init__(self, connect: Callable[[ServerConfig], Link] | None = None) -> None:
        self._connect = connect
        self._links: dict[str, Link] = {}
        self._sessions: dict[str, AbstractAsyncContextManager[Link]] = {}

    def __call__(self, server: ServerConfig) -> Link:
        key = server.model_dump_json(exclude={"max_tests"})
        if key in self._links:
            return self._links[key]
        if self._connect:
            self._links[key] = self._connect(server)
        else:
            from gateway.plc.opcua.link import OpcUaLink  # `status` need not wait for asyncua

            self._links[key] = self._sessions[key] = OpcUaLink(server)
        return self._links[key]

    async def close(self, but: Collection[Link] = ()) -> None:
        unused = [key for key in self._sessions if self._links[key] not in but]
        for key in unused:
            del self._links[key]
        sessions = [self._sessions.pop(key) for key in unused]
        await asyncio.gather(*(each.__aexit__(None, None, None) for each in sessions))
