"""A line on the terminal that shows long work going on. Files and pipes never get it."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

QUIET_SECONDS = 1.0
_TICK_SECONDS = 0.2


class _StatusLine:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._width = 0

    def show(self, text: str) -> None:
        # Spaces rub out the old text, since not every terminal knows the escape codes.
        with self.lock, suppress(OSError):
            if text or self._width:
                sys.stderr.write(f"\r{text:<{self._width}}\r")
                sys.stderr.flush()
            self._width = len(text)


_LINE = _StatusLine()


def on_terminal() -> bool:
    """Whether anyone is watching standard error."""
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def line_cleared() -> Iterator[None]:
    """Keeps the status line out of the way of other text."""
    with _LINE.lock:
        _LINE.show("")
        yield


@contextmanager
def working(task: str) -> Iterator[None]:
    """Shows `task` and the time so far, once it has taken a while."""
    if not on_terminal():
        yield
        return
    began, done = time.monotonic(), threading.Event()

    def tick() -> None:
        pause = QUIET_SECONDS
        while not done.wait(pause):
            _LINE.show(f"{task}... {time.monotonic() - began:.0f} s")
            pause = _TICK_SECONDS

    ticker = threading.Thread(target=tick, name="wearline-progress", daemon=True)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()
        _LINE.show("")
