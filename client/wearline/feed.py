"""Takes alerts from the caller's source ahead of the stream, but never too far ahead.

A source may block for as long as it likes, so it has a thread or a task to itself.
"""

import asyncio
import contextvars
import threading
from collections import deque
from collections.abc import AsyncIterable, Callable, Iterable
from contextlib import suppress
from functools import partial

from wearline import v1
from wearline.errors import invalid

_MESSAGE_BYTES = 2**20
"""A message takes no further alert once it is this large."""


class Feed:
    """One producer and one consumer share it without a lock: each count has one writer."""

    def __init__(self, most_held: int, most_packed: int) -> None:
        self._most_held, self._most_packed = most_held, most_packed
        self._waiting: deque[bytes] = deque()
        self._taken = self._released = 0
        self._ended = self._stopped = False
        self._failure: BaseException | None = None
        self._room: threading.Event | asyncio.Event = threading.Event()
        self._news, self._news_on_loop = threading.Event(), asyncio.Event()
        self._wake: Callable[[], object] = self._news.set
        self._is_awaited = False
        self._task: asyncio.Task[None] | None = None

    def start(self, source: Iterable[v1.Alert]) -> None:
        """Begins to take alerts, on a thread."""
        arguments = (self._fill, source, self._room)
        run = contextvars.copy_context().run
        threading.Thread(target=run, args=arguments, name="wearline-feed", daemon=True).start()

    def start_on_loop(self, source: Iterable[v1.Alert] | AsyncIterable[v1.Alert]) -> None:
        """Begins to take alerts for a consumer on the running event loop."""
        if isinstance(source, AsyncIterable):
            self._wake = self._news_on_loop.set
            self._room = room = asyncio.Event()
            self._task = asyncio.create_task(self._fill_on_loop(source, room))
        else:
            loop = asyncio.get_running_loop()
            self._wake = partial(loop.call_soon_threadsafe, self._news_on_loop.set)
            self.start(source)

    def pack(self) -> list[bytes]:
        """The alerts that are waiting now, up to one message of them."""
        alerts: list[bytes] = []
        size = 0
        while self._waiting and len(alerts) < self._most_packed and size < _MESSAGE_BYTES:
            alerts.append(self._waiting.popleft())
            size += len(alerts[-1])
        return alerts

    def wait(self) -> None:
        """Returns when there is something to pack, or the source has ended."""
        while self._is_silent():
            self._news.wait()
            self._news.clear()

    async def wait_on_loop(self) -> None:
        while self._is_silent():
            await self._news_on_loop.wait()
            self._news_on_loop.clear()

    def release(self, count: int) -> None:
        """Makes room, as the consumer has had the decisions on this many alerts."""
        self._released += count
        self._room.set()

    def raise_failure(self) -> None:
        """Raises what the source raised, if anything."""
        if self._failure is not None:
            raise self._failure

    def stop(self) -> None:
        """Takes no more from the source."""
        self._stopped = True
        self._room.set()
        if self._task is not None:
            self._task.cancel()

    async def stopped(self) -> None:
        """Waits until an asynchronous source is the caller's to use again."""
        if self._task is not None:
            await asyncio.wait([self._task])

    def _is_silent(self) -> bool:
        self._is_awaited = True  # Before looking, so that an alert cannot slip in between.
        return not self._waiting and not self._ended

    def _fill(self, source: Iterable[v1.Alert], room: threading.Event) -> None:
        try:
            for alert in source:
                self._put(alert)
                while self._is_full():
                    room.wait()
                    room.clear()
                if self._stopped:
                    break
        except BaseException as failure:
            self._failure = failure
        self._ended = True
        self._tell()

    async def _fill_on_loop(self, source: AsyncIterable[v1.Alert], room: asyncio.Event) -> None:
        try:
            async for alert in source:
                self._put(alert)
                while self._is_full():
                    await room.wait()
                    room.clear()
                if self._stopped:
                    break
        except BaseException as failure:
            self._failure = failure
        self._ended = True
        self._tell()

    def _put(self, alert: object) -> None:
        if not isinstance(alert, v1.Alert):
            problem = f"got {type(alert).__name__}. Make each alert with wearline.alert(...)."
            raise invalid(f"alerts[{self._taken}]", problem)
        # As bytes, since the source may change its message and give it again.
        self._waiting.append(alert.SerializeToString())
        self._taken += 1
        self._tell()

    def _is_full(self) -> bool:
        return self._taken - self._released >= self._most_held and not self._stopped

    def _tell(self) -> None:
        if self._is_awaited:
            self._is_awaited = False
            with suppress(RuntimeError):  # The consumer's loop has closed.
                self._wake()
