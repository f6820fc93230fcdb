"""A client transport that calls the handlers directly, with no server and no socket."""

from collections import deque

from google.protobuf.message import Message

from wearline import v1
from wearline.duplex import Duplex
from wearline.errors import error_for
from wearline_service.errors import RefusalError
from wearline_service.rpc.methods import METHODS, Method, Request, Response
from wearline_service.rpc.status import status_of
from wearline_service.rpc.stream_alerts import new_stream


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


class _InProcessDuplex:
    def __init__(self) -> None:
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


def _answer(method: Method[Request, Response], request: Request) -> Response:
    try:
        return method.handle(request)
    except RefusalError as refusal:
        status = status_of(refusal, request_id="")
        raise error_for(status.code, status.message, status.field, request_id="") from None
