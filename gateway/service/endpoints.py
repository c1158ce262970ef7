"""The daemon's HTTP endpoints."""

import errno
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from gateway.service.daemon import Service
from gateway.service.metrics import ServiceCollector

_SHUTDOWN_TIMEOUT = 2.0

logger = logging.getLogger(__name__)


def build_app(service: Service) -> web.Application:
    registry = CollectorRegistry()
    registry.register(ServiceCollector(service))

    async def metrics(request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", ""))
        return web.Response(body=encode(registry), headers={"Content-Type": content_type})

    async def health(_: web.Request) -> web.Response:
        # A PLC that is down does not fail the check: restarting the daemon would not help.
        monitors = service.monitors.values()
        failed = bool(service.defects) or any(monitor.failed for monitor in monitors)
        links = {m.server: {"up": m.link_up, "error": m.link_error} for m in monitors}
        return web.json_response(
            {"status": "failed" if failed else "ok", "links": links}, status=503 if failed else 200
        )

    app = web.Application()
    app.add_routes([web.get("/metrics", metrics), web.get("/healthz", health)])
    return app


@asynccontextmanager
async def listening(app: web.Application, host: str, port: int) -> AsyncIterator[None]:
    """Serve `app` for the length of the block, or raise OSError with a plain message."""
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=_SHUTDOWN_TIMEOUT)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            in_use = error.errno == errno.EADDRINUSE
            cause = "the port is in use, perhaps by another autotuner" if in_use else error.strerror
            raise OSError(
                f"Cannot listen on {_address(host, port)}: {cause}; check http.listen."
            ) from error
        for address in runner.addresses:
            logger.info("Serving /metrics and /healthz on http://%s", _address(*address[:2]))
        yield
    finally:
        await runner.cleanup()


def _address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
