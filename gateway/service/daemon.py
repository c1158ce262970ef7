"""What `autotuner run` runs."""

import asyncio

from gateway.config import Config
from gateway.plc.opcua_link import OpcUaLink
from gateway.service.endpoints import build_app, listening
from gateway.service.monitor import Monitor


async def serve(config: Config, stop: asyncio.Event) -> None:
    """Monitor every loop and serve HTTP until `stop` is set. Raises OSError if it cannot listen."""
    links: dict[Monitor, OpcUaLink] = {}
    for name, server in config.servers.items():
        loops = {key: loop for key, loop in config.loops.items() if loop.server == name}
        if loops:  # a PLC has few sessions, so none is spent on a server without loops
            link = OpcUaLink(server)
            links[Monitor(name, link, loops)] = link

    async with (
        listening(build_app(list(links)), config.http.host, config.http.port),
        asyncio.TaskGroup() as group,
    ):
        tasks = [group.create_task(_watch(monitor, link)) for monitor, link in links.items()]
        await stop.wait()
        for task in tasks:
            task.cancel()


async def _watch(monitor: Monitor, link: OpcUaLink) -> None:
    # Each task closes its own link, so that dead servers delay shutdown once, not once each.
    async with link:
        await monitor.run()
