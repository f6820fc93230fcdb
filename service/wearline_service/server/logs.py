"""JSON lines on standard error."""

import json
import logging
import os
import sys
from typing import Any

import structlog
from structlog.typing import EventDict, FilteringBoundLogger

# Built once: `json.dumps` makes a new encoder on each call that has options.
_encode = json.JSONEncoder(separators=(",", ":"), default=repr).encode


def logger(level: str = "info") -> FilteringBoundLogger:
    """A logger that writes each line at once and whole, so processes can share the stream."""
    log: FilteringBoundLogger = structlog.wrap_logger(
        structlog.WriteLogger(sys.stderr),
        wrapper_class=structlog.make_filtering_bound_logger(level),
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", key="time"),
            structlog.processors.format_exc_info,
            _render,
        ],
    ).bind(pid=os.getpid())
    return log


def capture_libraries(log: FilteringBoundLogger) -> None:
    """Sends the warnings and errors of libraries to `log`, so that they are JSON too."""

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            write = log.error if record.levelno >= logging.ERROR else log.warning
            write("library", name=record.name, text=record.getMessage(), exc_info=record.exc_info)

    logging.basicConfig(level=logging.WARNING, handlers=[Forward()], force=True)
    logging.captureWarnings(True)


def _render(_logger: Any, _level: str, event: EventDict) -> str:
    # The keys named here lead the line.
    return _encode({"time": None, "level": None, "event": None, **event})
