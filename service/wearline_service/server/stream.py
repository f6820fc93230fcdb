"""Serves StreamAlerts. Each message goes through the lanes and the metrics as a call would.

The next message is read only when the last answer has been written. That keeps the order, and
leaves gRPC's flow control to hold back a caller who sends faster than it reads.
"""

import asyncio
from collections.abc import Awaitable
from time import perf_counter
from typing import Any, TypeVar, cast

import grpc

from wearline_service import limits
from wearline_service.errors import AbandonedError
from wearline_service.rpc import stream_alerts
from wearline_service.rpc.status import Status
from wearline_service.server.calls import REQUEST_ID, Call
from wearline_service.server.codecs import BINARY
from wearline_service.server.fair_queue import FairQueue, FullError
from wearline_service.server.gate import EndCallError
from wearline_service.server.unary import Lanes

Result = TypeVar("Result")
Context = grpc.aio.ServicerContext[Any, Any]

_LOOK_SECONDS = 0.5
"""How often a silent stream's token and age are looked at."""
_AGE_JITTER = 1.1
"""gRPC retires a connection within a tenth of its age limit. The next stream gets a new one."""

_ADVICE = "Open a new stream, and send the unanswered alerts again."
_DRAINING = Status(grpc.StatusCode.UNAVAILABLE, f"The server is stopping. {_ADVICE}")
_OLD = Status(grpc.StatusCode.UNAVAILABLE, f"The stream has reached its age limit. {_ADVICE}")


class Streams:
    """A worker's open streams."""

    def __init__(self, lanes: Lanes, connection_age_seconds: float) -> None:
        self._gate, self._lanes = lanes.gate, lanes
        self._most_seconds = _AGE_JITTER * connection_age_seconds
        self._open = FairQueue[Call]()
        self._draining: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def handler(self) -> "grpc.RpcMethodHandler[bytes, bytes]":
        async def serve(_requests: object, context: Context) -> None:
            await self._gate.serve(stream_alerts.NAME, context, self._admit, is_stream=True)

        return grpc.stream_stream_rpc_method_handler(serve)

    def drain(self) -> None:
        """Ends each stream as soon as it has answered the message in hand."""
        self._draining.set_result(None)

    async def _admit(self, call: Call, context: Context) -> None:
        if len(self._open) >= limits.OPEN_STREAMS:
            other = self._open.giving_way(call.caller)
            other.is_shed = self._open.remove(other.caller, other)
        self._open.push(call.caller, call)
        try:
            await context.send_initial_metadata(((REQUEST_ID, call.request_id),))
            await self._converse(call, context)
        finally:
            self._open.remove(call.caller, call)

    async def _converse(self, call: Call, context: Context) -> None:
        method, message = stream_alerts.new_stream(), call
        # An answer that is never read stays with gRPC until the connection ends.
        context.add_done_callback(cast(Any, lambda _: message.release and message.release()))
        loop_lane, memory = self._gate.loop_lane, self._gate.memory
        while True:
            wire = await memory.watched(self._wait(context.read(), call, context), memory.listening)
            if not isinstance(wire, bytes):
                return
            message = Call(call.rpc, call.request_id, perf_counter(), call.caller)
            message.model_kind = call.model_kind
            number = loop_lane.arrive(call.caller)
            try:
                wire = await self._lanes.answer(method, BINARY, wire, message, context)
            finally:
                loop_lane.leave(number)
                call.model_kind = message.model_kind
            self._gate.recorder.record_message(call, message, perf_counter())
            await self._wait(context.write(wire), call, context)
            del wire
            if message.release:
                message.release()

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
                if call.is_shed:
                    raise FullError
            return task.result()
        except grpc.aio.InternalError:  # How gRPC reports a write to a caller who has left.
            raise AbandonedError from None
        finally:
            if not task.cancel() and not task.cancelled():
                task.exception()  # Marks it as seen.
