"""How a request reaches the service: the routes, and one attempt over gRPC."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

import grpc
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from wearline.channel_options import MESSAGE_BYTES as MESSAGE_BYTES
from wearline.channel_options import channel_options
from wearline.credentials import Bearer, Certificates
from wearline.duplex import AsyncDuplex, AsyncGrpcDuplex, Duplex, GrpcDuplex
from wearline.errors import (
    InvalidArgumentError,
    ResourceExhaustedError,
    UnavailableError,
    WearlineError,
    error_for,
    field_at_fault,
    invalid,
    retry_hint,
)
from wearline.spreading import Link, Spreader
from wearline.v1 import service_pb2
from wearline.v1.service_pb2_grpc import MaintenanceServiceStub

Opened = TypeVar("Opened")

MOST_CONNECTIONS = 256
_RENEW_SECONDS = 2.0
"""The least age at which a channel that reaches no server is replaced."""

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

    def open_stream(self) -> Duplex: ...

    def close(self) -> None: ...


class AsyncTransport(Protocol):
    """`Transport` for asyncio."""

    async def send(self, rpc: str, request: Message, timeout: float | None) -> Message: ...

    def open_stream(self) -> AsyncDuplex: ...

    async def close(self) -> None: ...


@dataclass(frozen=True)
class Endpoint:
    """Where the service is, and how to connect to it."""

    targets: Sequence[str]
    connections: int
    certificates: Certificates
    bearer: Bearer

    def __post_init__(self) -> None:
        if not self.targets or not all(isinstance(t, str) and t.strip() for t in self.targets):
            raise invalid("target", 'names no server. Give "host:port", or a list of them.')
        if not 1 <= self.connections <= MOST_CONNECTIONS:
            raise invalid("connections", f"got {self.connections}. Give 1 to {MOST_CONNECTIONS}.")


@dataclass(frozen=True)
class _Open:
    channel: Any
    stub: object
    since: float


class _Channels:
    """The channel of each link, opened on first use. `api` is `grpc` or `grpc.aio`.

    An asyncio channel belongs to the loop that made it, and a client may be made before any runs.
    """

    def __init__(self, endpoint: Endpoint, api: Any) -> None:
        self._endpoint, self._api = endpoint, api
        self._pems = endpoint.certificates.read()
        self._spreader = Spreader(endpoint.targets, endpoint.connections)
        self._in_use: dict[Link, _Open] = {}
        self._refusing_pings: set[str] = set()
        self._opened: list[Any] = []
        self._closed = False
        self._lock = threading.Lock()

    def _start(self, link: Link, rpc: str, request: object, timeout: float | None) -> Any:
        method = getattr((self._in_use.get(link) or self._open(link)).stub, rpc)
        return method(request, timeout=timeout, metadata=self._endpoint.bearer.metadata())

    def _open_stream(self, duplex: Callable[..., Opened]) -> Opened:
        link = self._spreader.take()
        start = partial(self._start, link, "StreamAlerts", timeout=None)
        give_back = partial(self._spreader.give_back, link)
        try:
            return duplex(start, partial(self._failed, link), give_back)
        except BaseException:
            give_back()
            raise

    def _open(self, link: Link) -> _Open:
        with self._lock:
            if self._closed:
                raise invalid("client", "is closed. Make a new one.")
            if link not in self._in_use:
                options = channel_options(link.target, link.target not in self._refusing_pings)
                if self._pems is None:
                    channel = self._api.insecure_channel(link.target, options)
                else:
                    credentials = grpc.ssl_channel_credentials(*self._pems)
                    channel = self._api.secure_channel(link.target, credentials, options)
                self._opened.append(channel)
                self._in_use[link] = _Open(
                    channel, MaintenanceServiceStub(channel), time.monotonic()
                )
            return self._in_use[link]

    def _failed(self, link: Link, failure: grpc.RpcError) -> WearlineError:
        error = _explain(failure, link.target)
        self._spreader.avoid(link, error)
        if isinstance(error, UnavailableError):
            with self._lock:
                if not error.request_id:
                    self._renew(link)
                # Channels that are put out of use below stay open for their calls.
                refuses_pings = "too many pings" in str(error).lower().replace("_", " ")
                if refuses_pings and link.target not in self._refusing_pings:
                    self._refusing_pings.add(link.target)  # An older server, or a proxy.
                    self._in_use = {}
                with suppress(InvalidArgumentError):  # The certificates may have been renewed.
                    if (pems := self._endpoint.certificates.read()) != self._pems:
                        self._pems, self._in_use = pems, {}
        return error

    def _renew(self, link: Link) -> None:
        """A channel whose look-ups fail waits up to two minutes for the next, unlike a new one."""
        old = self._in_use.get(link)
        if old is not None and time.monotonic() - old.since > _RENEW_SECONDS:
            del self._in_use[link]  # First, so that a call which is not yet counted cannot take it.
            if link.calls > 1:
                self._in_use[link] = old
            else:
                self._opened.remove(old.channel)
                self._discard(old.channel)

    def _discard(self, channel: Any) -> None:
        channel.close()

    def _to_close(self) -> list[Any]:
        with self._lock:
            self._closed, self._in_use = True, {}
            return self._opened


class GrpcTransport(_Channels):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint, grpc)

    def send(self, rpc: str, request: Message, timeout: float | None) -> Message:
        link = self._spreader.take()
        try:
            response: Message = self._start(link, rpc, request, timeout)
        except grpc.RpcError as failure:
            raise self._failed(link, failure) from None
        finally:
            self._spreader.give_back(link)
        return response

    def open_stream(self) -> Duplex:
        return self._open_stream(GrpcDuplex)

    def close(self) -> None:
        for channel in self._to_close():
            channel.close()


class AsyncGrpcTransport(_Channels):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint, grpc.aio)
        self._closing: set[asyncio.Task[None]] = set()

    def _discard(self, channel: Any) -> None:
        self._closing.add(task := asyncio.create_task(channel.close()))
        task.add_done_callback(self._closing.discard)

    async def send(self, rpc: str, request: Message, timeout: float | None) -> Message:
        link = self._spreader.take()
        try:
            response: Message = await self._start(link, rpc, request, timeout)
        except grpc.RpcError as failure:
            raise self._failed(link, failure) from None
        finally:
            self._spreader.give_back(link)
        return response

    def open_stream(self) -> AsyncDuplex:
        return self._open_stream(AsyncGrpcDuplex)

    async def close(self) -> None:
        for channel in self._to_close():
            await channel.close()
        await asyncio.gather(*self._closing)


def _explain(failure: Any, target: str) -> WearlineError:
    """The typed exception for a failed call of either kind of channel."""
    pairs: Iterable[tuple[str, str | bytes]] = failure.trailing_metadata() or ()
    trailers = dict(iter(pairs))
    code, message = failure.code(), failure.details() or ""
    if code is grpc.StatusCode.UNAVAILABLE:
        message = (
            f"No answer from {target}. Is `wearline serve` running, "
            f"and do both sides agree on TLS? ({message})"
        )
    elif code is grpc.StatusCode.DEADLINE_EXCEEDED:
        message = f"No answer from {target} in time. Try a longer timeout."
    request_id = str(trailers.get("x-request-id", ""))
    error = error_for(code, message, field_at_fault(trailers), request_id)
    if isinstance(error, ResourceExhaustedError):
        error.retry_after = retry_hint(trailers)
    return error
