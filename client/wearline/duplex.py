"""One attempt at a stream: messages out, and one answer back for each."""

import asyncio
import queue
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import Any, Protocol

import grpc

from wearline import v1
from wearline.errors import WearlineError

Start = Callable[[Any], Any]
"""Starts a gRPC call that sends whatever an iterator gives."""
Explain = Callable[[grpc.RpcError], WearlineError]

_GOODBYE_SECONDS = 1.0


class Outlet(Protocol):
    """The side of a stream that never waits."""

    def send(self, request: v1.StreamAlertsRequest) -> None:
        """A failure shows in the `receive` that follows."""

    def cancel(self) -> None:
        """Frees the stream. Call it once, however the stream ended."""


class Duplex(Outlet, Protocol):
    """A stream whose answers are awaited by blocking."""

    def receive(self, timeout: float | None) -> v1.StreamAlertsResponse:
        """The answer to the last message. Raises `WearlineError` if there will be none."""

    def finish(self) -> None:
        """Tells the server that no more will come."""


class AsyncDuplex(Outlet, Protocol):
    """`Duplex` for asyncio."""

    async def receive(self, timeout: float | None) -> v1.StreamAlertsResponse: ...

    async def finish(self) -> None: ...


class GrpcDuplex:
    """Reads on a thread of its own, since gRPC's blocking read has no timeout."""

    def __init__(self, start: Start, explain: Explain, freed: Callable[[], None]) -> None:
        self._explain, self._freed = explain, freed
        self._requests: queue.SimpleQueue[v1.StreamAlertsRequest | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[v1.StreamAlertsResponse | grpc.RpcError] = (
            queue.SimpleQueue()
        )
        self._call = start(iter(self._requests.get, None))
        threading.Thread(target=self._read, name="wearline-answers", daemon=True).start()

    def send(self, request: v1.StreamAlertsRequest) -> None:
        self._requests.put(request)

    def receive(self, timeout: float | None) -> v1.StreamAlertsResponse:
        try:
            answer = self._answers.get(timeout=timeout and max(timeout, 0))
        except queue.Empty:
            answer = _failure(grpc.StatusCode.DEADLINE_EXCEEDED)
        if isinstance(answer, grpc.RpcError):
            raise self._explain(answer)
        return answer

    def finish(self) -> None:
        self._requests.put(None)
        with suppress(queue.Empty):
            self._answers.get(timeout=_GOODBYE_SECONDS)

    def cancel(self) -> None:
        self._call.cancel()
        self._requests.put(None)
        self._freed()

    def _read(self) -> None:
        try:
            for answer in self._call:
                self._answers.put(answer)
        except grpc.RpcError as failure:
            self._answers.put(failure)
        else:
            self._answers.put(_broken())


class AsyncGrpcDuplex:
    """`GrpcDuplex` for asyncio."""

    def __init__(self, start: Start, explain: Explain, freed: Callable[[], None]) -> None:
        self._explain, self._freed = explain, freed
        self._requests: asyncio.Queue[v1.StreamAlertsRequest | None] = asyncio.Queue()
        self._call = start(self._to_send())

    def send(self, request: v1.StreamAlertsRequest) -> None:
        self._requests.put_nowait(request)

    async def receive(self, timeout: float | None) -> v1.StreamAlertsResponse:
        answer = await self._read(timeout)
        if isinstance(answer, grpc.RpcError):
            raise self._explain(answer)
        return answer

    async def finish(self) -> None:
        self._requests.put_nowait(None)
        await self._read(_GOODBYE_SECONDS)

    def cancel(self) -> None:
        self._call.cancel()
        self._requests.put_nowait(None)
        self._freed()

    async def _to_send(self) -> AsyncIterator[v1.StreamAlertsRequest]:
        while (request := await self._requests.get()) is not None:
            yield request

    async def _read(self, timeout: float | None) -> v1.StreamAlertsResponse | grpc.RpcError:
        if self._call.cancelled():  # By a closed channel. A read would cancel the caller's task.
            return _failure(grpc.StatusCode.CANCELLED)
        try:
            async with asyncio.timeout(timeout):
                answer = await self._call.read()
        except TimeoutError:
            return _failure(grpc.StatusCode.DEADLINE_EXCEEDED)
        except grpc.aio.AioRpcError as failure:
            # When a write meets the stream's end, gRPC puts a bare INTERNAL over the real status.
            is_bare = failure.code() is grpc.StatusCode.INTERNAL and not failure.trailing_metadata()
            return _broken() if is_bare else failure
        return answer if isinstance(answer, v1.StreamAlertsResponse) else _broken()


def _broken() -> grpc.RpcError:
    return _failure(grpc.StatusCode.UNAVAILABLE, "The stream ended before its answer.")


def _failure(code: grpc.StatusCode, details: str = "") -> grpc.RpcError:
    return grpc.aio.AioRpcError(code, grpc.aio.Metadata(), grpc.aio.Metadata(), details)
