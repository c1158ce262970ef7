"""Takes a changed config into the running service. A bad one changes nothing."""

import asyncio
import logging
from contextlib import suppress
from pathlib import Path

from gateway.config import ConfigError, load_config
from gateway.service.daemon import Service

LOOK_PERIOD = 1.0

logger = logging.getLogger(__name__)


async def keep_reloading(service: Service, path: Path, asked: asyncio.Event) -> None:
    """Reload when `asked`, or once a changed file has stood still: it may be half saved."""
    loaded = seen = _signature(path)
    while True:
        with suppress(TimeoutError):
            await asyncio.wait_for(asked.wait(), LOOK_PERIOD)
        before, seen = seen, _signature(path)
        if asked.is_set() or loaded != seen == before:
            asked.clear()
            loaded = seen
            await _reload(service, path)


async def _reload(service: Service, path: Path) -> None:
    try:
        config = await asyncio.to_thread(load_config, path)
    except ConfigError as error:
        service.reload_error = "\n".join(map(str, error.problems))
        logger.error(
            "The config was not reloaded, and the old one stays.\n%s", service.reload_error
        )
    else:
        service.reconfigure(config)
        logger.info("The config is reloaded: %d loops", len(config.loops))


def _signature(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
