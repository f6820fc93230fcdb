"""The threads for one RPC's longer work, which takes turns so that short work passes long."""

import asyncio
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from time import perf_counter, thread_time
from typing import Any, TypeVar

from wearline_service.errors import AbandonedError, PlacedError
from wearline_service.numerics.cancellation import cancellable
from wearline_service.server.fair_queue import FairQueue, FullError
from wearline_service.server.loop_lane import LoopLane

Result = TypeVar("Result")

# A worker has about one core. The second thread passes a step that has no checkpoint.
THREADS = 2
_TURN_SECONDS = 0.05
_PAUSED_FOR_A_CALLER = 6
"""Work that has given way keeps its memory, so only this much does, for up to three callers."""
_CROWDED_TURN_SECONDS = 0.01
_FEW = 8
_NICENESS = 5
_PATIENCE = 0.75
"""The share of its time that a call may spend waiting, while others wait behind it."""


@dataclass(eq=False)
class _Job:
    caller: str
    work: Callable[[], Any]
    outcome: asyncio.Future[Any]
    stale_at: float
    ended: Callable[[], None]
    number: int = 0
    seconds: float = 0.0
    turn_ends: float = 0.0
    clock: float = 0.0
    """Its thread's time when its turn began."""
    go_on: "threading.Lock | None" = None
    """Held until its next turn. None until it starts."""
    abandoned: bool = False


@dataclass(frozen=True)
class _Checkpoints:
    is_set: Callable[[], bool]


class ThreadLane:
    """Callers get equal time. Of one caller's calls, that which has had least time goes first."""

    def __init__(
        self, name: str, queue_size: int, most_seconds: float = math.inf, background: bool = False
    ) -> None:
        # One that has given way keeps its thread, so there may be more threads than turns.
        self._threads = ThreadPoolExecutor(
            sys.maxsize, name, _lower_priority if background else None
        )
        self._queue_size, self._most_seconds = queue_size, most_seconds
        self._lock = threading.Lock()
        self._waiting = FairQueue[_Job]()
        self._running = self._paused = 0
        self._loop = asyncio.get_running_loop()
        self._threads_turn = threading.Event()
        self._threads_turn.set()

    @property
    def is_crowded(self) -> bool:
        return 2 * len(self._waiting) > self._queue_size > _FEW

    async def take_turns(self, loop_lane: LoopLane) -> None:
        """While the lane is crowded, the event loop and the threads run in turn.

        Side by side they would pass the GIL to and fro dozens of times for each call that is shed.
        Quick calls would wait for those turns, so there are none while any come.
        """
        try:
            while self.is_crowded and loop_lane.is_idle:
                self._threads_turn.set()
                time.sleep(_CROWDED_TURN_SECONDS)
                self._threads_turn.clear()
                await loop_lane.let_arrivals_in()
        finally:
            self._threads_turn.set()

    def check_room(self, caller: str) -> None:
        """Sheds a call that `run` would shed, before its request is read."""
        with self._lock:
            if len(self._waiting) >= self._queue_size:
                self._waiting.giving_way(caller)

    async def run(
        self,
        work: Callable[[], Result],
        caller: str,
        seconds_left: float | None,
        ended: Callable[[], None] = lambda: None,
    ) -> Result:
        """If the caller leaves, waiting work is dropped and running work stops at a checkpoint.

        `ended` is called once the work holds nothing more, which may be after the caller has left.
        """
        patience = math.inf if seconds_left is None else _PATIENCE * seconds_left
        outcome: asyncio.Future[Result] = self._loop.create_future()
        job = _Job(caller, work, outcome, perf_counter() + patience, ended)
        try:
            with self._lock:
                if len(self._waiting) >= self._queue_size:
                    self._drop(self._waiting.giving_way(caller))
                job.number = self._waiting.push(caller, job)
                if self._running < THREADS:
                    self._running += 1
                    self._hand_over(self._waiting.pop())
        except FullError:
            ended()
            raise
        try:
            return await outcome
        except asyncio.CancelledError:
            with self._lock:
                self._drop(job)
            raise

    def close(self) -> None:
        self._threads.shutdown(wait=False)

    def _drop(self, job: _Job) -> None:
        job.abandoned = True
        if self._waiting.remove(job.caller, job):
            self._loop.call_soon(_settle, job, None, FullError(), job.go_on is None)
            if job.go_on is not None:  # It needs a last turn, to unwind.
                self._running += 1
                self._hand_over(job)

    def _hand_over(self, job: _Job) -> None:
        if job.go_on is None:
            self._threads.submit(self._work_from, job)
        else:
            self._paused -= 1
            job.go_on.release()

    def _work_from(self, job: _Job) -> None:
        """Goes straight on to the next job, since an overloaded event loop is slow to bring it."""
        while True:
            self._work(job)
            self._threads_turn.wait(_TURN_SECONDS)
            with self._lock:
                self._charge(job)
                if self._running > THREADS or not self._waiting:
                    self._running -= 1
                    return None
                if (job := self._waiting.pop()).go_on is not None:
                    return self._hand_over(job)

    def _work(self, job: _Job) -> None:
        job.go_on = threading.Lock()
        job.go_on.acquire()
        job.clock, job.turn_ends = thread_time(), perf_counter() + _TURN_SECONDS
        result = None
        error: Exception | None = None
        try:
            if perf_counter() > job.stale_at and self._waiting:
                # Otherwise a long queue would start every call just in time to see it expire.
                raise FullError
            if job.abandoned:
                raise AbandonedError
            with cancellable(_Checkpoints(partial(self._checkpoint, job)), self._most_seconds):
                result = job.work()
        except (PlacedError, AbandonedError, FullError) as refusal:
            error = refusal.with_traceback(None)  # Its frames hold all the work's arrays.
        except Exception as bug:
            error = bug
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(_settle, job, result, error, True)

    def _checkpoint(self, job: _Job) -> bool:
        if perf_counter() >= job.turn_ends:
            if self._gives_way(job) and job.go_on:
                job.go_on.acquire()
            job.turn_ends = perf_counter() + _TURN_SECONDS
        return job.abandoned

    def _gives_way(self, job: _Job) -> bool:
        with self._lock:
            self._charge(job)
            most_paused = _PAUSED_FOR_A_CALLER * min(self._waiting.callers, 3)
            if job.abandoned or not self._waiting:
                return False
            if self._waiting.first().go_on is None and self._paused >= most_paused:
                return False
            # Ranks are four times apart, so that like calls finish in turn and not all at the end.
            rank = math.ceil(math.log(max(job.seconds / _TURN_SECONDS, 1.5), 4))
            self._waiting.push(job.caller, job, rank, job.number)
            self._paused += 1
            self._hand_over(self._waiting.pop())
            return True

    def _charge(self, job: _Job) -> None:
        began, job.clock = job.clock, thread_time()
        job.seconds += job.clock - began
        self._waiting.charge(job.caller, job.clock - began)


def _settle(job: _Job, result: object, error: Exception | None, has_ended: bool) -> None:
    if has_ended:
        del job.work  # An error's frames hold the job, and the work holds the request.
        job.ended()
    if job.outcome.done():
        return
    if error is None:
        job.outcome.set_result(result)
    else:
        job.outcome.set_exception(error)


def _lower_priority() -> None:
    if sys.platform == "linux":  # Elsewhere, niceness belongs to the whole process.
        with suppress(OSError):
            os.nice(_NICENESS)
