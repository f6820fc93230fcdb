"""Lets long work notice that nobody is waiting for its answer, or that its time is up."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import perf_counter, thread_time
from typing import Protocol

from wearline_service.errors import AbandonedError, TooCostlyError

_SAMPLE_SECONDS = 0.5
"""How much of a loop is timed before its whole length is foretold."""
_CLEARLY = 1.5
_WAY_OUT = "or raise the server's --compute-seconds."


class Flag(Protocol):
    """Such as a `threading.Event`. It may wait for the work's next turn before it answers."""

    @property
    def is_set(self) -> Callable[[], bool]: ...


@dataclass(slots=True)
class _Watch:
    abandoned: Flag
    seconds: float
    ends: float
    """On the thread's own clock."""
    look_at: float
    """That clock is slow to read, and cannot run faster than the wall's."""


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def cancellable(abandoned: Flag, seconds: float = math.inf) -> Iterator[None]:
    """Makes checkpoints in this thread raise once `abandoned` is set, or it has used `seconds`."""
    watch = _Watch(abandoned, seconds, thread_time() + seconds, perf_counter() + seconds)
    token = _watch.set(watch)
    try:
        yield
    finally:
        _watch.reset(token)


def checkpoint() -> None:
    """Stops abandoned work. Long work calls this at least every 50 ms."""
    if (watch := _watch.get()) is None:
        return
    if watch.abandoned.is_set():
        raise AbandonedError
    if perf_counter() > watch.look_at:
        if (left := watch.ends - thread_time()) <= 0:
            used = f"The call used up the {watch.seconds:,g} s of computing that each may take."
            raise TooCostlyError("", f"{used} Ask for less in one call, {_WAY_OUT}")
        watch.look_at = perf_counter() + left


def chunks(total: int, size: int) -> Iterator[slice]:
    """Slices that cover `range(total)`, with a checkpoint before each."""
    for start in range(0, total, size):
        checkpoint()
        yield slice(start, min(start + size, total))


class Pace:
    """Refuses a number of like steps once it is clear that they cannot all be done in time."""

    def __init__(self, field: str, total: int) -> None:
        self._field, self._total, self._began = field, total, thread_time()

    def check(self, done: int) -> None:
        watch, now = _watch.get(), thread_time()
        if watch is None or done < 3 or now - self._began < _SAMPLE_SECONDS:
            return
        each = (now - self._began) / done
        if each * (self._total - done) > _CLEARLY * (watch.ends - now) > 0:
            possible = int(0.8 * (watch.ends - self._began) / each)
            raise TooCostlyError(
                self._field,
                f"is {self._total:,}, which would take about {each * self._total:,.0f} s, and a "
                f"call may compute for {watch.seconds:,g} s. Ask for {possible:,} or fewer, "
                + _WAY_OUT,
            )
