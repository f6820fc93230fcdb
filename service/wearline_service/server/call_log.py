"""The log's line for each call. Made by hand and written in batches, as structlog's way of making
and writing one takes longer than a quick call's own work.
"""

import asyncio
import logging
import os
import sys
import time

import structlog
from structlog.typing import FilteringBoundLogger

_DELAY_SECONDS = 0.05
# A pipe keeps a write of this size whole, so workers can share the stream.
_BATCH_BYTES = 4096
_LEVELS = {"debug": logging.DEBUG, "info": logging.INFO, "error": logging.ERROR}


class CallLog:
    """Used only from the event loop. Its lines have the form and the levels of those of `log`."""

    def __init__(self, log: FilteringBoundLogger) -> None:
        self.levels = {name for name, number in _LEVELS.items() if log.is_enabled_for(number)}
        self._stream = structlog.WriteLogger(sys.stderr)
        self._pid = str(os.getpid())
        self._lines: list[str] = []
        self._bytes = 0
        self._flush_is_due = self._closed = False
        self._second, self._clock = 0, ""

    def write(self, level: str, facts: str) -> None:
        """`facts` are the members of a JSON object, in ASCII. An error is written at once."""
        second, microseconds = divmod(time.time_ns() // 1000, 1_000_000)
        if second != self._second:
            self._second = second
            self._clock = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second))
        line = (
            f'{{"time":"{self._clock}.{str(microseconds).zfill(6)}Z","level":"{level}",'
            f'"event":"call","pid":{self._pid},{facts}}}'
        )
        if self._bytes + len(line) >= _BATCH_BYTES:
            self._flush()
        self._lines.append(line)
        self._bytes += len(line) + 1
        if self._closed or level == "error":
            self._flush()
        elif not self._flush_is_due:
            self._flush_is_due = True
            asyncio.get_running_loop().call_later(_DELAY_SECONDS, self._flush_on_time)

    def close(self) -> None:
        """Writes what is waiting. A call that ends later still gets its line."""
        self._closed = True
        self._flush()

    def _flush_on_time(self) -> None:
        self._flush_is_due = False
        self._flush()

    def _flush(self) -> None:
        lines, self._lines, self._bytes = self._lines, [], 0
        if lines:
            self._stream.msg("\n".join(lines))
