"""Client transports that call the handlers directly, with no server and no socket."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable

from google.protobuf.message import Message

from wearline import v1
from wearline.duplex import AsyncDuplex, Duplex
from wearline.errors import error_for
from wearline_service.errors import RefusalError
from wearline_service.numerics.cancellation import cancellable
from wearline_service.rpc.methods import METHODS, Method, Request, Response
from wearline_service.rpc.status import status_of


class InProcessTransport:
    """Refuses what a server would, with the same exceptions.

    There is no timeout, as there is no peer to wait for. A bug keeps its traceback, as there is
    no log to hold it.
    """

    def send(self, rpc: str, request: Message, timeout: float | None) -> Message:
        response: Message = _answer(METHODS[rpc], request)
        return response

    def open_stream(self) -> Duplex:
        return _InProcessDuplex()

    def close(self) -> None:
        pass


class AsyncInProcessTransport:
    """Works on threads, since even a quick call may first have to import or compile."""

    async def send(self, rpc: str, request: Message, timeout: float | None) -> Message:
        response: Message = await _on_thread(lambda: _answer(METHODS[rpc], request))
        return response

    def open_stream(self) -> AsyncDuplex:
        return _AsyncInProcessDuplex()

    async def close(self) -> None:
        pass


class _InProcessDuplex:
    def __init__(self) -> None:
        from wearline_service.rpc.stream_alerts import new_stream  # Late, since it loads numba.

        self._method = new_stream()
        self._requests: deque[v1.StreamAlertsRequest] = deque()

    def send(self, request: v1.StreamAlertsRequest) -> None:
        self._requests.append(request)

    def receive(self, timeout: float | None) -> v1.StreamAlertsResponse:
        return _answer(self._method, self._requests.popleft())

    def finish(self) -> None:
        pass

    def cancel(self) -> None:
        pass


class _AsyncInProcessDuplex:
    def __init__(self) -> None:
        self._duplex = _InProcessDuplex()

    def send(self, request: v1.StreamAlertsRequest) -> None:
        self._duplex.send(request)

    async def receive(self, timeout: float | None) -> v1.StreamAlertsResponse:
        return await _on_thread(lambda: self._duplex.receive(timeout))

    async def finish(self) -> None:
        pass

    def cancel(self) -> None:
        pass


async def _on_thread(work: Callable[[], Response]) -> Response:
    abandoned = threading.Event()
    try:
        with cancellable(abandoned):  # The thread gets a copy of this context.
            answer = asyncio.ensure_future(asyncio.to_thread(work))
        return await answer
    finally:
        abandoned.set()


def _answer(method: Method[Request, Response], request: Request) -> Response:
    try:
        return method.handle(request)
    except RefusalError as refusal:
        status = status_of(refusal, request_id="")
        raise error_for(status.code, status.message, status.field, request_id="") from None
