"""Bounded queues for work: one for the event loop, and one with threads for each RPC."""

import asyncio
import os
import sys
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from time import perf_counter
from typing import Any, TypeVar

import grpc

from wearline_service import limits
from wearline_service.numerics.cancellation import cancellable

Result = TypeVar("Result")

# A worker has about one core. The second thread lets a short call pass a long one.
THREADS = 2
LANE_BYTES = 2 * limits.MESSAGE_BYTES
_NICENESS = 5
_PATIENCE = 0.75
"""The share of its time that a call may spend waiting, while others wait behind it."""

_CROWD = 8
"""Crowding rises as calls overlap, and falls as they do not. Here gRPC may hold a backlog."""
_WORK_SECONDS = 0.005
_INTAKE_SECONDS = 0.01
_QUIET_SECONDS = 2e-4
_QUIET_ROUNDS = 6
_HANDOVER_ROUNDS = 2
"""The rounds of the loop that gRPC needs to hand over a call that it already holds."""
_CALM_SAMPLE = 8
"""While calls do not overlap, only one in this many waits those rounds to look for another."""


class FullError(Exception):
    """The queue has no room for the call."""


class LoopLane:
    """Runs quick work on the event loop.

    gRPC hands over one call at a time, so if each were answered on arrival, a backlog would grow
    unseen inside gRPC, with health checks at the back of it. In a crowd, the lane therefore takes
    turns: it lets in all that has arrived, and then works for a few milliseconds.
    """

    def __init__(self, queue_size: int) -> None:
        self._queue_size = queue_size
        self._waiting: deque[tuple[Callable[[], Any], asyncio.Future[Any]]] = deque()
        self._server: asyncio.Task[None] | None = None
        self._arrivals = 0
        self._crowding = 0

    def arrive(self) -> int:
        """Numbers a call of any kind, or sheds it unread if the loop has too much to do."""
        self._arrivals += 1
        if len(self._waiting) >= self._queue_size:
            raise FullError
        return self._arrivals

    def leave(self, number: int, rounds: int = _HANDOVER_ROUNDS) -> None:
        """Notes whether another call came while this one was here."""
        if number != self._arrivals:
            self._crowding = min(self._crowding + 2, _CROWD)
        elif rounds and (self._crowding or number % _CALM_SAMPLE == 0):
            asyncio.get_running_loop().call_soon(self.leave, number, rounds - 1)
        elif self._crowding:
            self._crowding -= 1

    async def run(self, work: Callable[[], Result]) -> Result:
        """Waits for its turn on the loop, then runs `work` there."""
        if self._server is None:
            if self._crowding < _CROWD:
                return work()
            self._server = asyncio.create_task(self._serve_waiting())
        if len(self._waiting) >= self._queue_size:
            raise FullError
        outcome: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._waiting.append((work, outcome))
        return await outcome

    async def _serve_waiting(self) -> None:
        while self._waiting:
            await self._let_arrivals_in()
            until = perf_counter() + _WORK_SECONDS
            while self._waiting and perf_counter() < until:
                work, outcome = self._waiting.popleft()
                if not outcome.cancelled():
                    try:
                        outcome.set_result(work())
                    except Exception as error:
                        outcome.set_exception(error)
        self._server, self._crowding = None, 0

    async def _let_arrivals_in(self) -> None:
        until = perf_counter() + _INTAKE_SECONDS
        seen = -1
        while seen != self._arrivals and perf_counter() < until:
            seen = self._arrivals
            for _ in range(_QUIET_ROUNDS):
                await asyncio.sleep(0)
            quiet_at = perf_counter() + _QUIET_SECONDS
            while seen == self._arrivals and perf_counter() < quiet_at:
                await asyncio.sleep(0)


class ThreadLane:
    """Runs long work on its own threads, so that it waits only for work of its own kind."""

    def __init__(self, name: str, queue_size: int, background: bool = False) -> None:
        self._threads = ThreadPoolExecutor(THREADS, name, _lower_priority if background else None)
        # Calls wait here, as the executor's own queue would keep a cancelled call's bytes.
        self._free_threads = asyncio.Semaphore(THREADS)
        self._most_calls = THREADS + queue_size
        self._calls = 0
        self._bytes = 0
        self._background = background
        self._last_size = 0

    async def read(self, context: "grpc.aio.ServicerContext[Any, Any]") -> object:
        """A call's request. Taking in large ones would fill the event loop's time, so a
        background lane that has no room for another like the last sheds the call unread.
        """
        if self._background and self._is_full(self._last_size):
            raise FullError
        return await context.read()

    async def run(
        self, work: Callable[[], Result], size: int, seconds_left: float | None
    ) -> Result:
        """If the caller leaves, waiting work is dropped and running work stops at a checkpoint."""
        self._last_size = size
        if self._is_full(size):
            raise FullError
        self._count(1, size)
        arrived = perf_counter()
        try:
            await self._free_threads.acquire()
        except asyncio.CancelledError:
            self._count(-1, -size)
            raise
        stale = seconds_left is not None and perf_counter() - arrived > _PATIENCE * seconds_left
        if stale and self._calls > THREADS:
            # Otherwise a long queue would start every call just in time to see it expire.
            self._count(-1, -size)
            self._free_threads.release()
            raise FullError
        abandoned = threading.Event()

        def run_until_abandoned() -> Result:
            with cancellable(abandoned):
                return work()

        def free_place(ended: asyncio.Future[Result]) -> None:
            self._count(-1, -size)
            self._free_threads.release()
            if outcome.cancelled():
                ended.exception()  # Marks it as seen.
            elif error := ended.exception():
                outcome.set_exception(error)
            else:
                outcome.set_result(ended.result())

        loop = asyncio.get_running_loop()
        outcome: asyncio.Future[Result] = loop.create_future()
        # The place is free when the thread ends, which may be after the caller has left.
        loop.run_in_executor(self._threads, run_until_abandoned).add_done_callback(free_place)
        try:
            return await outcome
        except asyncio.CancelledError:
            abandoned.set()
            raise

    def close(self) -> None:
        self._threads.shutdown(wait=False)

    def _is_full(self, size: int) -> bool:
        return self._calls >= self._most_calls or self._bytes + size > LANE_BYTES

    def _count(self, calls: int, size: int) -> None:
        self._calls += calls
        self._bytes += size


def _lower_priority() -> None:
    if sys.platform == "linux":  # Elsewhere, niceness belongs to the whole process.
        with suppress(OSError):
            os.nice(_NICENESS)
