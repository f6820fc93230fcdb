"""The threads that do long work, so that the event loop stays free for quick calls and health."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from wearline_service.numerics.cancellation import cancellable

Result = TypeVar("Result")

# A worker has about one core. The second thread lets a short call pass a long one.
THREADS = 2


class Pool:
    def __init__(self, threads: int = THREADS) -> None:
        self._threads = ThreadPoolExecutor(threads, thread_name_prefix="compute")

    async def run(self, work: Callable[[], Result]) -> Result:
        """If the caller leaves, waiting work is dropped and running work stops at a checkpoint."""
        abandoned = threading.Event()

        def run_until_abandoned() -> Result:
            with cancellable(abandoned):
                return work()

        try:
            return await asyncio.wrap_future(self._threads.submit(run_until_abandoned))
        except asyncio.CancelledError:
            abandoned.set()
            raise

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
