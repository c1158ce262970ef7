"""Takes a changed config file into the runtime. A bad one changes nothing."""

import asyncio
import logging
from pathlib import Path

from gateway.config import Config, ConfigError, load_config
from gateway.runtime.runtime import Runtime

LOOK_PERIOD = 1.0  # seconds: long enough for an editor to finish saving

logger = logging.getLogger(__name__)


class ConfigFile:
    """Reading a large file takes seconds, so a reload uses a thread unless `in_process`."""

    def __init__(self, path: Path, in_process: bool) -> None:
        self._path = path
        self._in_process = in_process
        self._loaded: tuple[int, ...] | None = None
        self._is_asked = False
        self._reloading = asyncio.Lock()

    def load(self) -> Config:
        """The first reading. Raises `ConfigError`."""
        self._loaded = self._signature()
        config = load_config(self._path)
        self._path = self._path.absolute()  # the program may change its directory later
        return config

    def ask_for_reload(self) -> None:
        self._is_asked = True

    async def follow(self, runtime: Runtime) -> None:
        """Until cancelled: reload once a changed file has stood still, as it may be half saved."""
        seen = self._loaded
        while True:
            await runtime.is_at_work.wait()
            await asyncio.sleep(LOOK_PERIOD)
            before = seen
            seen = self._signature()
            if self._is_asked or (seen == before and seen != self._loaded):
                await self.catch_up(runtime)

    async def catch_up(self, runtime: Runtime) -> None:
        """Reload now, if the file has changed or someone has asked."""
        async with self._reloading:
            signature = self._signature()
            if signature != self._loaded or self._is_asked:
                self._is_asked = False
                await self._reload(runtime)
                self._loaded = signature

    async def _reload(self, runtime: Runtime) -> None:
        try:
            if self._in_process:
                config = load_config(self._path)
            else:
                config = await asyncio.to_thread(load_config, self._path)
        except ConfigError as error:
            runtime.reload_error = str(error)
            logger.error("The config was not reloaded, and the old one stays.\n%s", error)
        else:
            runtime.reconfigure(config)
            logger.info("The config is reloaded: %d loops", len(config.loops))

    def _signature(self) -> tuple[int, ...] | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size, status.st_ino
