"""Commands run inside the test's own process, which saves seconds of importing for each."""

import json
import logging
from contextlib import asynccontextmanager, contextmanager
from unittest.mock import patch

from typer.testing import CliRunner

from gateway.cli.main import app
from gateway.runtime.runtime import Runtime
from gateway.store import Store
from simulators import MemoryLink
from tests.support.virtual import inline, run_virtual


@contextmanager
def logging_put_back():
    logger = logging.getLogger("gateway")  # a command sets it up for good
    level = logger.level
    try:
        with patch.multiple(logger, handlers=[], propagate=logger.propagate):
            yield
    finally:
        logger.setLevel(level)


def invoke(*arguments):
    with logging_put_back():
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@contextmanager
def in_virtual_time(make_plant):
    """Each command that moves loops gets a new plant, behind the in-memory link."""

    @asynccontextmanager
    async def open_runtime(config, _workers):
        link = MemoryLink(make_plant())
        with Store(config.state_dir) as store:
            yield Runtime(config, store, lambda _: link, inline)

    with (
        patch("gateway.cli.live_runs.open_runtime", open_runtime),
        patch("asyncio.run", run_virtual),
    ):
        yield


def records(*arguments, code=0):
    done = invoke(*arguments, "--json")
    assert done.exit_code == code, done.output
    return [json.loads(line) for line in done.stdout.splitlines()]
