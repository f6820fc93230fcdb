"""Serves StreamAlerts. Each message goes through the lanes and the metrics as a call would.

The next message is read only when the last answer has been written. That keeps the order, and
leaves gRPC's flow control to hold back a caller who sends faster than it reads.
"""

import asyncio
from collections.abc import Awaitable
from time import perf_counter
from typing import Any, TypeVar

import grpc

from wearline_service import limits
from wearline_service.errors import AbandonedError
from wearline_service.rpc import stream_alerts
from wearline_service.rpc.status import Status
from wearline_service.server.calls import REQUEST_ID, Call
from wearline_service.server.gate import Context, EndCallError, Gate
from wearline_service.server.lanes import FullError, ThreadLane
from wearline_service.server.unary import answer_in_lane

Result = TypeVar("Result")

_LOOK_SECONDS = 0.5
"""How often a silent stream's token and age are looked at."""
_AGE_JITTER = 1.1
"""gRPC retires a connection within a tenth of its age limit. The next stream gets a new one."""

_ADVICE = "Open a new stream, and send the unanswered alerts again."
_DRAINING = Status(grpc.StatusCode.UNAVAILABLE, f"The server is stopping. {_ADVICE}")
_OLD = Status(grpc.StatusCode.UNAVAILABLE, f"The stream has reached its age limit. {_ADVICE}")


class Streams:
    """A worker's open streams."""

    def __init__(self, gate: Gate, threads: ThreadLane, connection_age_seconds: float) -> None:
        self._gate, self._threads = gate, threads
        self._most_seconds = _AGE_JITTER * connection_age_seconds
        self._open = 0
        self._draining: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def handler(self) -> "grpc.RpcMethodHandler[bytes, bytes]":
        async def serve(_requests: object, context: Context) -> None:
            await self._gate.serve(stream_alerts.NAME, context, self._admit, is_stream=True)

        return grpc.stream_stream_rpc_method_handler(serve)

    def drain(self) -> None:
        """Ends each stream as soon as it has answered the message in hand."""
        self._draining.set_result(None)

    async def _admit(self, call: Call, context: Context) -> None:
        if self._open >= limits.OPEN_STREAMS:
            raise FullError
        self._open += 1
        try:
            await context.send_initial_metadata(((REQUEST_ID, call.request_id),))
            await self._converse(call, context)
        finally:
            self._open -= 1

    async def _converse(self, call: Call, context: Context) -> None:
        method, loop_lane = stream_alerts.new_stream(), self._gate.loop_lane
        while isinstance(wire := await self._wait(context.read(), call, context), bytes):
            message = Call(call.rpc, call.request_id, perf_counter(), model_kind=call.model_kind)
            number = loop_lane.arrive()
            try:
                left = context.time_remaining()
                answer = await answer_in_lane(method, wire, message, left, loop_lane, self._threads)
            finally:
                loop_lane.leave(number)
                call.model_kind = message.model_kind
            self._gate.recorder.record_message(call, message, perf_counter())
            await self._wait(context.write(answer), call, context)

    async def _wait(self, step: Awaitable[Result], call: Call, context: Context) -> Result:
        """Waits on the caller, but only for as long as the stream may go on."""
        task = asyncio.ensure_future(step)
        either: list[asyncio.Future[Any]] = [task, self._draining]
        try:
            while not task.done():
                await asyncio.wait(either, timeout=_LOOK_SECONDS, return_when="FIRST_COMPLETED")
                self._gate.check_token(context)
                if self._draining.done():
                    raise EndCallError(_DRAINING)
                if perf_counter() - call.arrived > self._most_seconds:
                    raise EndCallError(_OLD)
            return task.result()
        except grpc.aio.InternalError:  # How gRPC reports a write to a caller who has left.
            raise AbandonedError from None
        finally:
            if not task.cancel() and not task.cancelled():
                task.exception()  # Marks it as seen.
