"""Rows of counters in shared memory: one worker adds to them, and the supervisor reads them.

The supervisor owns the memory and hands it to a dead worker's replacement, so no count ever
falls, and even SIGKILL loses none. With one writer, adding needs no lock.
"""

import mmap
import os
import tempfile
from collections.abc import Iterator
from typing import IO

Key = tuple[str, ...]

COUNTERS = 48
_KEY_BYTES = 128
_ROW_BYTES = _KEY_BYTES + 8 * COUNTERS
_BYTES = 4096 * _ROW_BYTES


def new_memory() -> IO[bytes]:
    """Memory with no counts yet. On Linux it needs no writable folder.

    Its `name` is a descriptor for a worker to inherit, or else a path.
    """
    if hasattr(os, "memfd_create"):
        memory: IO[bytes] = os.fdopen(os.memfd_create("wearline-metrics"), "r+b")
    else:
        memory = tempfile.NamedTemporaryFile(prefix="wearline-")  # noqa: SIM115
    memory.truncate(_BYTES)
    return memory


def attach(name: int | str) -> "SharedCounters":
    """The counters in another process's `new_memory`."""
    if isinstance(name, str):
        # Windows opens a temporary file again only as a temporary one.
        name = os.open(name, os.O_RDWR | getattr(os, "O_TEMPORARY", 0))
    return SharedCounters(name)


class SharedCounters:
    """One worker's rows, in the memory of a file descriptor from `new_memory`."""

    def __init__(self, descriptor: int) -> None:
        self._memory = memoryview(mmap.mmap(descriptor, _BYTES))
        self._known = dict(self.rows())

    def rows(self) -> Iterator[tuple[Key, "memoryview[float]"]]:
        """Each key so far, with a live view of its counters."""
        for start in range(0, _BYTES, _ROW_BYTES):
            length = self._memory[start]
            if not length:
                return
            text = bytes(self._memory[start + 1 : start + 1 + length]).decode()
            yield tuple(text.split("\0")), self._counters(start)

    def row(self, key: Key) -> "memoryview[float]":
        """The counters of `key`, which start at zero. Keys come from a small, fixed set."""
        return self._known.get(key) or self._new_row(key)

    def _new_row(self, key: Key) -> "memoryview[float]":
        text = "\0".join(key).encode()
        start = len(self._known) * _ROW_BYTES
        if len(text) >= _KEY_BYTES or start == _BYTES:
            raise OverflowError(f"The shared counters have no room for {key}.")
        self._memory[start + 1 : start + 1 + len(text)] = text
        self._memory[start] = len(text)  # Last, so that no reader sees half a key.
        row = self._known[key] = self._counters(start)
        return row

    def _counters(self, start: int) -> "memoryview[float]":
        return self._memory[start + _KEY_BYTES : start + _ROW_BYTES].cast("d")
