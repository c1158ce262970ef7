"""What runs share within one process: the links, one for each server, and the workers."""

from contextlib import AsyncExitStack
from typing import Self

from gateway.commissioning.run import Run
from gateway.config import Config
from gateway.plc.link import Link
from gateway.plc.opcua_link import OpcUaLink
from gateway.workers import Workers


class Runtime:
    def __init__(self, config: Config, workers: int = 1) -> None:
        self.config = config
        self.workers = Workers(workers)
        self._links = {name: OpcUaLink(server) for name, server in config.servers.items()}
        self._stack = AsyncExitStack()

    async def __aenter__(self) -> Self:
        self._stack.enter_context(self.workers)
        for link in self._links.values():
            await self._stack.enter_async_context(link)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    def link_for(self, loop: str) -> Link:
        return self._links[self.config.loops[loop].server]

    def new_run(self, loop: str) -> Run:
        return Run(loop, self.config.loops[loop], self.link_for(loop), self.workers)
