"""The real OPC UA links of one process: one session for each server."""

import asyncio
from collections.abc import Collection

from gateway.config import ServerConfig
from gateway.plc.link import Link
from gateway.plc.opcua.link import OpcUaLink


class Links:
    def __init__(self) -> None:
        self._links: dict[str, OpcUaLink] = {}

    def __call__(self, server: ServerConfig) -> Link:
        key = server.model_dump_json(exclude={"max_tests"})
        if key not in self._links:
            self._links[key] = OpcUaLink(server)
        return self._links[key]

    async def close(self, but: Collection[Link] = ()) -> None:
        unused = [key for key, link in self._links.items() if link not in but]
        await asyncio.gather(*(self._links.pop(key).__aexit__() for key in unused))
