"""Commands run inside the test's own process, which saves seconds of importing for each."""

import logging
from unittest.mock import patch

from typer.testing import CliRunner

from gateway.cli.main import app


def invoke(*arguments):
    logger = logging.getLogger("gateway")  # a command sets it up for good
    level = logger.level
    try:
        with patch.multiple(logger, handlers=[], propagate=logger.propagate):
            return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    finally:
        logger.setLevel(level)
