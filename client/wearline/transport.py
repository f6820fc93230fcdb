"""How a request reaches the service: the routes, and one attempt over gRPC."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import grpc
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from wearline.errors import WearlineError, error_for, field_at_fault, invalid
from wearline.v1 import service_pb2
from wearline.v1.service_pb2_grpc import MaintenanceServiceStub
from wearline.version import __version__

MESSAGE_BYTES = 64 * 2**20

_CHANNEL_OPTIONS = (
    ("grpc.max_send_message_length", MESSAGE_BYTES),
    ("grpc.max_receive_message_length", MESSAGE_BYTES),
    ("grpc.primary_user_agent", f"wearline-python/{__version__}"),
    # gRPC's own pauses grow to two minutes, and retries in between would never reconnect.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # Otherwise all of a process's clients share one connection, and so one worker.
    ("grpc.use_local_subchannel_pool", 1),
)

REQUEST_TYPES: dict[str, type[Message]] = {
    method.name: GetMessageClass(method.input_type)
    for method in service_pb2.DESCRIPTOR.services_by_name["MaintenanceService"].methods
    if not method.client_streaming and not method.server_streaming
}
"""The request message of each unary RPC, by the RPC's name."""

_RPC_NAMES = {request_type: name for name, request_type in REQUEST_TYPES.items()}


def rpc_of(request: Message) -> str:
    """The name of the RPC that takes `request`."""
    try:
        return _RPC_NAMES[type(request)]
    except KeyError:
        known = ", ".join(f"v1.{kind.__name__}" for kind in _RPC_NAMES)
        raise invalid("request", f"got {type(request).__name__}. Pass one of {known}.") from None


class Transport(Protocol):
    """Makes one attempt at a call, and raises `WearlineError` if it fails."""

    def send(self, rpc: str, request: Message, timeout: float | None) -> Message: ...

    def close(self) -> None: ...


class AsyncTransport(Protocol):
    """`Transport` for asyncio."""

    async def send(self, rpc: str, request: Message, timeout: float | None) -> Message: ...

    async def close(self) -> None: ...


@dataclass(frozen=True)
class Endpoint:
    """Where the service is, and how to connect to it."""

    target: str

    def channel(self) -> grpc.Channel:
        return grpc.insecure_channel(self.target, _CHANNEL_OPTIONS)

    def async_channel(self) -> grpc.aio.Channel:
        return grpc.aio.insecure_channel(self.target, _CHANNEL_OPTIONS)

    def explain(self, failure: Any) -> WearlineError:
        """The typed exception for a failed call of either kind of channel."""
        pairs: Iterable[tuple[str, str | bytes]] = failure.trailing_metadata() or ()
        trailers = dict(iter(pairs))
        code, message = failure.code(), failure.details() or ""
        if code is grpc.StatusCode.UNAVAILABLE:
            message = f"No answer from {self.target}. Is `wearline serve` running? ({message})"
        elif code is grpc.StatusCode.DEADLINE_EXCEEDED:
            message = f"No answer from {self.target} in time. Try a longer timeout."
        request_id = str(trailers.get("x-request-id", ""))
        return error_for(code, message, field_at_fault(trailers), request_id)


class GrpcTransport:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._channel = endpoint.channel()
        self._stub = MaintenanceServiceStub(self._channel)

    def send(self, rpc: str, request: Message, timeout: float | None) -> Message:
        try:
            response: Message = getattr(self._stub, rpc)(request, timeout=timeout)
        except grpc.RpcError as failure:
            raise self._endpoint.explain(failure) from None
        return response

    def close(self) -> None:
        self._channel.close()


class AsyncGrpcTransport:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._channel: grpc.aio.Channel | None = None
        self._stub: object = None

    async def send(self, rpc: str, request: Message, timeout: float | None) -> Message:
        # A channel belongs to the loop that made it, and a client may be made before any runs.
        if self._channel is None:
            self._channel = self._endpoint.async_channel()
            self._stub = MaintenanceServiceStub(self._channel)
        try:
            response: Message = await getattr(self._stub, rpc)(request, timeout=timeout)
        except grpc.RpcError as failure:
            raise self._endpoint.explain(failure) from None
        return response

    async def close(self) -> None:
        if self._channel is not None:
            await self._channel.close()
