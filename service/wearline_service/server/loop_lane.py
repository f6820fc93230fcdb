"""The queue for work that is quick enough to run on the event loop."""

import asyncio
import math
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

from wearline_service.server.fair_queue import FairQueue, FullError

Result = TypeVar("Result")

_CROWD = 8
"""Crowding rises as calls overlap, and falls as they do not. Here gRPC may hold a backlog."""
_WORK_SECONDS = 0.005
_INTAKE_SECONDS = 0.01
_QUIET_SECONDS = 2e-4
_QUIET_ROUNDS = 6
_IDLE_SECONDS = 1.0
_HANDOVER_ROUNDS = 2
"""The rounds of the loop that gRPC needs to hand over a call that it already holds."""
_CALM_SAMPLE = 8
"""While calls do not overlap, only one in this many waits those rounds to look for another."""


class _Turn(NamedTuple):
    caller: str
    work: Callable[[], Any]
    outcome: asyncio.Future[Any]


class LoopLane:
    """Runs quick work on the event loop.

    gRPC hands over one call at a time, so if each were answered on arrival, a backlog would grow
    unseen inside gRPC, with health checks at the back of it. In a crowd, the lane therefore takes
    turns: it lets in all that has arrived, and then works for a few milliseconds.
    """

    def __init__(self, queue_size: int) -> None:
        self._queue_size = queue_size
        self._waiting = FairQueue[_Turn]()
        self._server: asyncio.Task[None] | None = None
        self._arrivals = 0
        self._crowding = 0
        self._worked_at = -math.inf

    @property
    def is_idle(self) -> bool:
        return perf_counter() - self._worked_at > _IDLE_SECONDS

    def arrive(self, caller: str) -> int:
        """Numbers a call of any kind, or sheds it unread if the loop has too much to do."""
        self._arrivals += 1
        if len(self._waiting) >= self._queue_size:
            self._waiting.giving_way(caller)
        return self._arrivals

    def leave(self, number: int, rounds: int = _HANDOVER_ROUNDS) -> None:
        """Notes whether another call came while this one was here."""
        if number != self._arrivals:
            self._crowding = min(self._crowding + 2, _CROWD)
        elif rounds and (self._crowding or number % _CALM_SAMPLE == 0):
            asyncio.get_running_loop().call_soon(self.leave, number, rounds - 1)
        elif self._crowding:
            self._crowding -= 1

    async def run(self, work: Callable[[], Result], caller: str) -> Result:
        """Waits for its turn on the loop, then runs `work` there."""
        self._worked_at = perf_counter()
        if self._server is None:
            if self._crowding < _CROWD:
                return work()
            self._server = asyncio.create_task(self._serve_waiting())
        if len(self._waiting) >= self._queue_size:
            shed = self._waiting.giving_way(caller)
            self._waiting.remove(shed.caller, shed)
            if not shed.outcome.cancelled():
                shed.outcome.set_exception(FullError())
        outcome: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._waiting.push(caller, _Turn(caller, work, outcome))
        return await outcome

    async def _serve_waiting(self) -> None:
        while self._waiting:
            await self.let_arrivals_in()
            until = perf_counter() + _WORK_SECONDS
            while self._waiting and perf_counter() < until:
                _, work, outcome = self._waiting.pop(cost=1)
                if not outcome.cancelled():
                    try:
                        outcome.set_result(work())
                    except Exception as error:
                        outcome.set_exception(error)
        self._server, self._crowding = None, 0

    async def let_arrivals_in(self) -> None:
        until = perf_counter() + _INTAKE_SECONDS
        seen = -1
        while seen != self._arrivals and perf_counter() < until:
            seen = self._arrivals
            for _ in range(_QUIET_ROUNDS):
                await asyncio.sleep(0)
            quiet_at = perf_counter() + _QUIET_SECONDS
            while seen == self._arrivals and perf_counter() < quiet_at:
                await asyncio.sleep(0)
