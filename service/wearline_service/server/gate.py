"""What a call of any shape passes through: authentication, admission and recording."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NoReturn, Protocol, TypeVar

import grpc

from wearline_service.errors import AbandonedError
from wearline_service.rpc.status import Status, status_of
from wearline_service.server import calls
from wearline_service.server.calls import Call, Recorder
from wearline_service.server.fair_queue import FullError
from wearline_service.server.loop_lane import LoopLane
from wearline_service.server.memory import Memory
from wearline_service.server.security import Rotating, digest

Result = TypeVar("Result")

# The client's clock ends the call, and may do so a little before ours would.
_DEADLINE_SLACK_SECONDS = 0.02
_RETRY_MILLISECONDS = 100
_SUBJECT_BYTES = 256

_FULL = Status(grpc.StatusCode.RESOURCE_EXHAUSTED, "The server is full. Try again shortly.")
_FULL_TRAILERS = calls.retry_trailers(_FULL, _RETRY_MILLISECONDS)
_EXPIRED = Status(grpc.StatusCode.DEADLINE_EXCEEDED, "The call's time ran out.")
_UNAUTHENTICATED = Status(
    grpc.StatusCode.UNAUTHENTICATED,
    "The call has no valid token. Send one as the metadata `authorization: Bearer TOKEN`.",
)


class Context(Protocol):
    """A call as gRPC gives it, or as the HTTP port makes it look."""

    def invocation_metadata(self) -> Any: ...
    def set_trailing_metadata(self, metadata: Any, /) -> None: ...
    def time_remaining(self) -> float | None: ...
    def peer(self) -> str: ...
    def auth_context(self) -> Mapping[str, Iterable[bytes]]: ...
    def add_done_callback(self, callback: Any, /) -> None: ...
    async def read(self) -> Any: ...
    async def abort(self, code: Any, details: str, trailers: Any = (), /) -> NoReturn: ...


Given = TypeVar("Given", bound=Context)


class EndCallError(Exception):
    """Ends a call that was let in, through no fault in its requests."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.message)
        self.status = status


@dataclass(frozen=True)
class Gate:
    """Authenticates, admits and records a worker's calls."""

    recorder: Recorder
    loop_lane: LoopLane
    memory: Memory
    tokens: Rotating[dict[bytes, str]] | None
    knows_certificates: bool

    async def serve(
        self,
        rpc: str,
        context: Given,
        respond: Callable[[Call, Given], Awaitable[Result]],
        is_stream: bool = False,
    ) -> Result:
        """Awaits `respond` if the call may enter, and turns its errors into statuses.

        `respond` reads the requests itself, so a call that is turned away is never read.
        """
        metadata = dict(context.invocation_metadata() or ())
        call = self.recorder.begin(rpc, metadata)
        call.is_stream = is_stream
        number = 0
        try:
            if (name := self._token_name(metadata)) is not None:
                call.caller = self._caller(name, context)
                number = self.loop_lane.arrive(call.caller)
                context.set_trailing_metadata(((calls.REQUEST_ID, call.request_id),))
                return await respond(call, context)
            status = _UNAUTHENTICATED
        except FullError as full:
            status, call.is_shed, full.__traceback__ = _FULL, True, None
        except EndCallError as ending:
            status, ending.__traceback__ = ending.status, None
        except asyncio.CancelledError:
            call.status = "DEADLINE_EXCEEDED" if _is_late(context) else "CANCELLED"
            raise
        except Exception as error:
            expired = isinstance(error, AbandonedError) and _is_late(context)
            status = _EXPIRED if expired else calls.shortened(status_of(error, call.request_id))
            if status.code is grpc.StatusCode.INTERNAL:
                call.bug = error
            else:
                error.__traceback__ = None  # Its frames would hold the request until a collection.
        finally:
            # Runs once the answer is on its way, so the caller does not wait for the log.
            asyncio.get_running_loop().call_soon(self._end, call, number, perf_counter())
        return await _refuse(call, status, context)

    async def require_token(self, context: Context) -> None:
        """Authentication alone, for a call that is not the service's own."""
        if not self._has_token(context):
            await context.abort(_UNAUTHENTICATED.code, _UNAUTHENTICATED.message)

    def check_token(self, context: Context) -> None:
        """Ends a call whose token has been withdrawn since it was let in."""
        if self.tokens is not None and not self._has_token(context):
            raise EndCallError(_UNAUTHENTICATED)

    def _has_token(self, context: Context) -> bool:
        return self._token_name(dict(context.invocation_metadata() or ())) is not None

    def _token_name(self, metadata: Mapping[str, str | bytes]) -> str | None:
        """Empty if tokens are not in use, and None if the call has no valid one."""
        if self.tokens is None:
            return ""
        scheme, _, token = str(metadata.get("authorization", "")).partition(" ")
        is_bearer = scheme.lower() == "bearer"
        return self.tokens.current().get(digest(token.strip())) if is_bearer else None

    def _caller(self, token_name: str, context: Context) -> str:
        """Whom the queues are shared by: the certificate and the token, or else the address."""
        if self.knows_certificates:
            (subject,) = context.auth_context().get("x509_subject", [b""])
            return f"{subject[:_SUBJECT_BYTES].decode(errors='replace')} {token_name}".rstrip()
        return token_name or context.peer().partition(":")[2].rpartition(":")[0]

    def _end(self, call: Call, number: int, ended: float) -> None:
        self.loop_lane.leave(number)
        self.recorder.record(call, ended)


def _is_late(context: Context) -> bool:
    left = context.time_remaining()
    return left is not None and left < _DEADLINE_SLACK_SECONDS


async def _refuse(call: Call, status: Status, context: Context) -> NoReturn:
    call.status, call.field = status.code.name, status.field
    details = _FULL_TRAILERS if status is _FULL else (calls.status_details(status),)
    trailers = ((calls.REQUEST_ID, call.request_id), *details)
    await context.abort(status.code, status.message, trailers)
