"""Lets long work notice that nobody is waiting for its answer."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from wearline_service.errors import AbandonedError

_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


@contextmanager
def cancellable(abandoned: threading.Event) -> Iterator[None]:
    """Makes checkpoints in this thread raise once `abandoned` is set."""
    token = _abandoned.set(abandoned)
    try:
        yield
    finally:
        _abandoned.reset(token)


def checkpoint() -> None:
    """Stops abandoned work. Long work calls this at least every 50 ms."""
    abandoned = _abandoned.get()
    if abandoned is not None and abandoned.is_set():
        raise AbandonedError


def chunks(total: int, size: int) -> Iterator[slice]:
    """Slices that cover `range(total)`, with a checkpoint before each."""
    for start in range(0, total, size):
        checkpoint()
        yield slice(start, min(start + size, total))
