"""Serves one unary method: bytes in, on the loop or in the pool, bytes or a status out."""

import asyncio
from time import perf_counter
from typing import Any

import grpc
from google.protobuf.message import DecodeError, Message

from wearline_service.errors import InvalidInputError
from wearline_service.rpc.methods import Method
from wearline_service.rpc.status import status_of
from wearline_service.server.calls import (
    REQUEST_ID,
    Call,
    Recorder,
    request_id_of,
    shortened,
    status_details,
)
from wearline_service.server.pool import Pool

SMALL_BYTES = 32 * 2**10
"""A request up to this size is parsed on the event loop, to see whether it is quick."""

# The client's clock ends the call, and may do so a little before ours would.
_DEADLINE_SLACK_SECONDS = 0.02


def unary_handler(
    method: Method[Any, Any], pool: Pool, recorder: Recorder
) -> "grpc.RpcMethodHandler[bytes, bytes]":
    loop = asyncio.get_running_loop()

    async def serve(wire: bytes, context: "grpc.aio.ServicerContext[bytes, bytes]") -> bytes:
        call = Call(method.name, request_id_of(context.invocation_metadata()), perf_counter())
        trailer = (REQUEST_ID, call.request_id)
        try:
            context.set_trailing_metadata((trailer,))
            return await _respond(method, wire, call, pool)
        except asyncio.CancelledError:
            left = context.time_remaining()
            expired = left is not None and left < _DEADLINE_SLACK_SECONDS
            call.status = "DEADLINE_EXCEEDED" if expired else "CANCELLED"
            raise
        except Exception as error:
            status = shortened(status_of(error, call.request_id))
            call.status, call.field = status.code.name, status.field
            if status.code is grpc.StatusCode.INTERNAL:
                call.bug = error
        finally:
            # Runs once the answer is on its way, so the caller does not wait for the log.
            loop.call_soon(recorder.record, call, perf_counter())
        del wire  # gRPC keeps this frame in a cycle, which would hold the bytes until a collection.
        return await context.abort(status.code, status.message, (trailer, status_details(status)))

    return grpc.unary_unary_rpc_method_handler(serve)


async def _respond(method: Method[Any, Any], wire: bytes, call: Call, pool: Pool) -> bytes:
    request = _parse(method, wire, call) if len(wire) <= SMALL_BYTES else None
    if request is not None and method.is_quick(request):
        call.started = call.arrived
        return _answer(method, request)

    def work() -> bytes:
        call.started = perf_counter()
        return _answer(method, _parse(method, wire, call) if request is None else request)

    return await pool.run(work)


def _parse(method: Method[Any, Any], wire: bytes, call: Call) -> Message:
    try:
        request: Message = method.request_type.FromString(wire)
    except DecodeError:
        name = method.request_type.DESCRIPTOR.full_name
        raise InvalidInputError(
            "", f"The request is not a valid {name}. Encode it with stubs made from the protos."
        ) from None
    call.model_kind = method.model_kind(request) or call.model_kind
    return request


def _answer(method: Method[Any, Any], request: Message) -> bytes:
    response: Message = method.handle(request)
    return response.SerializeToString()
