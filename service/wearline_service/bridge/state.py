"""What the parts of a running bridge share."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass, field

from structlog.typing import FilteringBoundLogger

import wearline
from wearline_service.bridge.metrics import Metrics
from wearline_service.bridge.plan import Plan


class OutageError(Exception):
    """Something that the bridge needs is away. It is already counted; try again later."""


@dataclass
class State:
    plan: Plan
    """Replaced whole at a reload."""
    client: wearline.AsyncClient
    log: FilteringBoundLogger
    metrics: Metrics = field(default_factory=Metrics)
    stopping: asyncio.Event = field(default_factory=asyncio.Event)
    _logged_at: dict[str, float] = field(default_factory=dict)

    def fail(self, cause: str, problem: str) -> None:
        """Counts every failure, and logs one a second of each cause."""
        self.metrics.failures.labels(cause).inc()
        if (now := time.monotonic()) - self._logged_at.get(cause, -1) >= 1:
            self._logged_at[cause] = now
            self.log.error("failed", cause=cause, problem=problem, exc_info=cause == "internal")

    async def pause(self, seconds: float) -> None:
        """Sleeps, unless the bridge is told to stop."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.stopping.wait(), seconds)
