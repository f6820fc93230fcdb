"""Streams an XES event log into a table. Only the wanted attributes are ever held."""

import gzip
import zlib
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from wearline.present.text import counted
from wearline_service import limits
from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading.table import Table
from wearline_service.cli.text import note

UNPACKED_BYTES = 8 * 2**30
TAG_BYTES = 2**20
VALUE_CHARACTERS = 200
DEPTH = 100
XML_NAMES = 1_000
COLUMNS = 20

TRACE_PREFIX = "case:"
_TRACE_NAME = f"{TRACE_PREFIX}concept:name"
_CHUNK = 2**16


def is_xes(path: str) -> bool:
    return path.casefold().endswith((".xes", ".xes.gz"))


def read_xes(path: str, wanted: Callable[[str], bool]) -> Table:
    """A row for each event. A trace's attributes become columns named `case:KEY`."""
    log = _Log(path, wanted)
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = log.open, log.close
    # Entities can be declared only in a DTD, so this refuses them too.
    parser.StartDoctypeDeclHandler = lambda *_: log.refuse("has a DTD. Remove its DOCTYPE")
    size = 0
    try:
        for chunk in _chunks(path):
            if (size := size + len(chunk)) > UNPACKED_BYTES:
                log.refuse(f"is past the limit of {UNPACKED_BYTES >> 30} GiB unpacked. Split it")
            parser.Parse(chunk, False)
            if size - parser.CurrentByteIndex > TAG_BYTES:
                log.refuse(f"has a tag or comment of over {TAG_BYTES >> 20} MiB. Remove it")
            if len(parser.intern) > XML_NAMES:
                log.refuse(f"has over {XML_NAMES:,} names of tags and their parts. Give XES")
        if not size:
            log.refuse("is empty")
        parser.Parse(b"", True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        log.refuse(f"cannot be read as XML ({error}). Export it again, as UTF-8")
    return log.table()


def _chunks(path: str) -> Iterator[bytes]:
    try:
        with Path(path).open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while chunk := stream.read(_CHUNK):
                yield chunk
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise CommandError(f"{path}: cannot be read ({reason}).") from None


class _Log:
    """Collects rows as the parser opens and closes elements."""

    def __init__(self, source: str, wanted: Callable[[str], bool]) -> None:
        self._source, self._wanted = source, lru_cache(XML_NAMES)(wanted)
        self._open: list[str] = []
        self._columns = {_TRACE_NAME: 0}
        self._rows: list[list[str]] = []
        self._places: list[str] = []
        self._names: set[str] = set()
        self._trace: dict[int, str] = {}
        self._event: dict[int, str] = {}
        self._traces = self._events = 0

    def refuse(self, problem: str) -> NoReturn:
        place = f", trace {self._traces}" if self._open[1:2] == ["trace"] else ""
        place += f", event {self._events}" if self._open[1:3] == ["trace", "event"] else ""
        raise CommandError(f"{self._source}{place}: {problem}.") from None

    def open(self, tag: str, parts: dict[str, str]) -> None:
        tag, parent = tag.rpartition(":")[2], self._open[-1] if self._open else None
        if parent is None and tag != "log":
            self.refuse(f"begins with {tag!r:.40}, not 'log'. Give an XES file")
        if len(self._open) >= DEPTH:
            self.refuse(f"nests more than {DEPTH} deep. Flatten its attributes")
        if tag == "trace":
            if len(self._open) != 1:
                self.refuse("has a trace inside another element. Move it into the log")
            self._traces, self._events, self._trace = self._traces + 1, 0, {}
        elif tag == "event":
            if parent != "trace":
                self.refuse("has an event that is not directly in a trace. Give each unit a trace")
            self._events, self._event = self._events + 1, {}
        elif parent == "event":
            self._keep(self._event, parts.get("key", ""), parts.get("value", ""))
        elif parent == "trace":
            self._keep(self._trace, TRACE_PREFIX + parts.get("key", ""), parts.get("value", ""))
        self._open.append(tag)

    def _keep(self, cells: dict[int, str], key: str, value: str) -> None:
        if key != _TRACE_NAME and (len(key) > VALUE_CHARACTERS or not self._wanted(key)):
            return
        column = self._columns.setdefault(key, len(self._columns))
        if column >= COLUMNS:
            self.refuse(f"has over {COLUMNS} keys that could be meant. Rename those that are not")
        if column in cells:
            self.refuse(f"gives {key!r} twice. Keep one")
        if len(value) > VALUE_CHARACTERS:
            self.refuse(f"{key!r} is longer than {VALUE_CHARACTERS} characters. Shorten it")
        cells[column] = value

    def close(self, _: str) -> None:
        if self._open[-1] == "event":
            if len(self._rows) >= limits.ROWS:
                self.refuse(f"is past the limit of {limits.ROWS:,} events. Give fewer traces")
            self._rows.append([self._event.get(at, "") for at in range(len(self._columns))])
            self._places.append(f"trace {self._traces}, event {self._events}")
        elif self._open[-1] == "trace" and self._events:
            self._close_trace()
        self._open.pop()

    def _close_trace(self) -> None:
        name = self._trace[0] = self._trace.get(0, "").strip() or f"trace {self._traces}"
        if name in self._names:
            self.refuse(f"repeats the name {name!r:.40}. Give each life its own")
        self._names.add(name)
        for row in self._rows[-self._events :]:
            row += [""] * (len(self._columns) - len(row))
            for column, value in self._trace.items():
                row[column] = value

    def table(self) -> Table:
        if not self._rows:
            self.refuse("has no events. Give a trace for each unit, with its events")
        if empty := self._traces - len(self._names):
            note(f"{self._source}: left out {counted(empty, 'trace')} with no events.")
        for row in self._rows:
            row += [""] * (len(self._columns) - len(row))
        return Table(self._source, list(self._columns), self._rows, self._places)
