"""Holds a worker within its memory. Used only from the event loop.

Work is let in by its estimated need. A request's size is not known until it has arrived, and an
estimate can be wrong, so a watch on the real figure sheds calls too.
"""

import asyncio
import ctypes
import gc
from collections import Counter
from collections.abc import Awaitable
from contextlib import suppress
from dataclasses import dataclass
from time import perf_counter
from typing import Any, TypeVar

import psutil

from wearline_service import limits
from wearline_service.errors import TooCostlyError
from wearline_service.server.fair_queue import FairQueue, FullError

Result = TypeVar("Result")

MIB = 2**20
USUAL_MIB = 1024
"""Where nothing sets a limit. A call that runs alone may then pass it."""
SMALL_NEED = 16 * MIB
"""Work that needs less waits for no memory."""
_MARGIN = 3 * limits.MESSAGE_BYTES
"""gRPC holds three copies of a request for a moment, as it hands it over."""
_LEAST_BUDGET = 64 * MIB
_LOOK_SECONDS = 0.02
_SETTLE_SECONDS = 0.25
"""How long stopped work is given to let go of its memory, before more is stopped."""


@dataclass(eq=False, slots=True)
class Claim:
    """The memory of one request, from its arrival until its answer has been taken."""

    caller: str
    rpc: str
    idle: int = 0
    """Bytes that wait: the request for its turn, or the answer for its caller."""
    working: int = 0


class Memory:
    def __init__(self, limit_mib: int | None, queue_size: int) -> None:
        self._process = psutil.Process()
        self._at_rest = self._process.memory_info().rss
        self._is_hard, self._queue_size = limit_mib is not None, queue_size
        room = (limit_mib or USUAL_MIB) * MIB - self._at_rest - _MARGIN
        self.budget = max(room, _LEAST_BUDGET)
        self._idle = Counter[tuple[str, str]]()
        self._all_idle = self._all_working = 0
        self._waiting = FairQueue[tuple[Claim, int, asyncio.Future[None]]]()
        # Tasks that can be shed, oldest first, each with the time at which it began.
        self.uploads: dict[asyncio.Task[Any], float] = {}
        self.listening: dict[asyncio.Task[Any], float] = {}
        self.at_work: dict[asyncio.Task[Any], float] = {}
        self._shed: dict[asyncio.Task[Any], Exception] = {}

    def hold(self, claim: Claim, size: int) -> None:
        """Counts a request that has arrived, or sheds it if too much already waits."""
        own = self._idle[claim.caller, claim.rpc]
        if own and own + size > self.budget // 4:
            raise FullError
        is_full = self._all_idle + self._all_working + size > self.budget
        if size > MIB and is_full and self._all_idle + size > limits.MESSAGE_BYTES:
            raise FullError
        self.set_idle(claim, size)

    def set_idle(self, claim: Claim, size: int) -> None:
        self._count_idle(claim, size)
        self._admit()

    def _count_idle(self, claim: Claim, size: int) -> None:
        owner, rise = (claim.caller, claim.rpc), size - claim.idle
        claim.idle = size
        self._all_idle += rise
        self._idle[owner] += rise
        if not self._idle[owner]:
            del self._idle[owner]

    async def reserve(self, claim: Claim, need: int) -> None:
        """Waits until the work fits. What would never fit runs alone."""
        if need < SMALL_NEED:
            return
        if len(self._waiting) >= self._queue_size:
            shed = self._waiting.giving_way(claim.caller)
            self._waiting.remove(shed[0].caller, shed)
            if not shed[2].done():
                shed[2].set_exception(FullError())
        entry = claim, need, asyncio.get_running_loop().create_future()
        self._waiting.push(claim.caller, entry, need.bit_length() // 2)
        self._admit()
        try:
            await entry[2]
            if self._idle[claim.caller, claim.rpc] > self.budget // 4:
                raise FullError  # Its caller has not been taking its answers.
        except BaseException:
            self._waiting.remove(claim.caller, entry)
            self.end_work(claim)
            raise

    def end_work(self, claim: Claim) -> None:
        self._all_working -= claim.working
        claim.working = 0
        self._admit()

    def _admit(self) -> None:
        while self._waiting:
            claim, need, admitted = self._waiting.first()
            used = self._all_idle - claim.idle + self._all_working
            if self._all_working and used + need > self.budget:
                return
            self._waiting.pop(cost=need)
            if not admitted.done():
                admitted.set_result(None)
                claim.working = need
                self._all_working += need
                self._count_idle(claim, 0)

    async def watched(
        self, step: Awaitable[Result], among: dict[asyncio.Task[Any], float]
    ) -> Result:
        """Awaits a step that the watch may cut short."""
        task: Any = asyncio.current_task()
        among[task] = perf_counter()
        try:
            return await step
        except asyncio.CancelledError:
            if task in self._shed and not task.uncancel():
                raise self._shed[task] from None
            raise
        finally:
            among.pop(task, None)
            self._shed.pop(task, None)

    async def watch(self) -> None:
        """Runs for the worker's life."""
        full, before, stopped_at = self._at_rest + self.budget, 0, 0.0
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            if (used := self._process.memory_info().rss) > max(full, before + MIB):
                _return_freed_memory()
                used, now = self._process.memory_info().rss, perf_counter()
                unexplained = used - self._at_rest - self._all_idle - self._all_working
                if used > full:
                    self._stop([it for it, at in self.uploads.items() if now - at > _LOOK_SECONDS])
                if used > full and unexplained > _MARGIN // 2:
                    self._stop([*self.listening])
                if used > full + _MARGIN * 3 // 4 and now - stopped_at > _SETTLE_SECONDS:
                    stopped_at = now
                    self._stop_work()
            elif used > before:  # So that slow growth adds up.
                continue
            before = used

    def _stop_work(self) -> None:
        if len(self.at_work) > 1 or self._all_idle > SMALL_NEED or self.uploads:
            self._stop([*self.at_work][-max(len(self.at_work) // 2, 1) :])
        elif self._is_hard:
            problem = (
                f"The call needs more than the {self.budget // MIB:,} MiB that a worker has for "
                "work. Split it, or raise the server's --worker-memory-mib."
            )
            self._stop([*self.at_work], TooCostlyError("", problem))

    def _stop(self, tasks: list[asyncio.Task[Any]], error: Exception | None = None) -> None:
        for task in tasks:
            if task not in self._shed:
                self._shed[task] = error or FullError()
                task.cancel()


def _return_freed_memory() -> None:
    gc.collect()  # A shed call's error and its frames hold each other, and so its request.
    with suppress(AttributeError, OSError, TypeError):  # Only glibc has it.
        ctypes.CDLL(None).malloc_trim(0)
