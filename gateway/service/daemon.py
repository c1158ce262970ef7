"""What `autotuner run` runs."""

import asyncio

from gateway.runtime.recovery import keep_recovering
from gateway.runtime.runtime import Runtime
from gateway.service.endpoints import build_app, listening
from gateway.service.monitor import Monitor


async def serve(runtime: Runtime, stop: asyncio.Event) -> None:
    """Monitor every loop and serve HTTP until `stop` is set. Raises OSError if it cannot listen."""
    config, monitors = runtime.config, []
    for name, server in config.servers.items():
        loops = {key: loop for key, loop in config.loops.items() if loop.server == name}
        if loops:  # a PLC has few sessions, so none is spent on a server without loops
            monitors.append(Monitor(name, runtime.connect(server), loops))

    async with (
        listening(build_app(monitors), config.http.host, config.http.port),
        asyncio.TaskGroup() as group,
    ):
        tasks = [group.create_task(monitor.run()) for monitor in monitors]
        tasks.append(group.create_task(keep_recovering(runtime)))
        await stop.wait()
        for task in tasks:
            task.cancel()
