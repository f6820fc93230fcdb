"""Keeps what compiled libraries print out of a command's standard output."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_STDOUT = 1


@contextmanager
def native_output_dropped() -> Iterator[None]:
    """HiGHS sometimes prints a line of its own, whatever its options say."""
    if sys.stdout is None:
        yield
        return
    sys.stdout.flush()
    kept = os.dup(_STDOUT)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), _STDOUT)
        yield
    finally:
        # Into a pipe or a file, C would hold the line back until the process ends.
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
        os.dup2(kept, _STDOUT)
        os.close(kept)
