"""The log, on standard error: text for people, or one JSON object a line for collectors.

A message about one loop names it for collectors with `extra={"loop": name}`.
"""

import json
import logging
import sys
from contextlib import suppress
from datetime import UTC, datetime
from enum import StrEnum


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


def start_logging(level: int = logging.INFO, log_format: LogFormat = LogFormat.TEXT) -> None:
    handler = _ToStandardError()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logger = logging.getLogger("gateway")
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(level)
    if log_format == LogFormat.JSON:
        handler.setFormatter(_JsonLines())
        # What a library has to say would otherwise come as text, between the objects.
        logging.getLogger().handlers = [handler]
        logging.captureWarnings(True)


class _ToStandardError(logging.Handler):
    """Looks the stream up for each line, so that lines land above a live display."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a closed terminal or a full disk must not stop a restore
            print(self.format(record), file=sys.stderr)


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC)
        entry = {
            "time": time.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        if (loop := getattr(record, "loop", None)) is not None:
            entry["loop"] = loop
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)
