"""Serves one unary method: bytes in, on the loop or on a thread, bytes or a status out."""

from collections import Counter
from time import perf_counter
from typing import Any

import grpc
from google.protobuf.message import DecodeError, Message

from wearline_service import limits
from wearline_service.errors import AbandonedError, InvalidInputError
from wearline_service.rpc.methods import Method
from wearline_service.server.calls import Call
from wearline_service.server.gate import Context, Gate
from wearline_service.server.lanes import LoopLane, ThreadLane

SMALL_BYTES = 32 * 2**10
"""A request up to this size is parsed on the event loop, to see whether it is quick."""


def unary_handler(
    method: Method[Any, Any], gate: Gate, threads: ThreadLane
) -> "grpc.RpcMethodHandler[bytes, bytes]":
    """Serves a method that takes one request and gives one response, as bytes."""

    async def respond(call: Call, context: Context) -> bytes:
        wire = await threads.read(context)
        call.arrived = perf_counter()
        left = context.time_remaining()
        if not isinstance(wire, bytes):
            if left == 0:
                raise AbandonedError
            raise InvalidInputError("", "No request arrived whole. Send one, within the limit.")
        return await answer_in_lane(method, wire, call, left, gate.loop_lane, threads)

    async def serve(_requests: object, context: Context) -> bytes:
        return await gate.serve(method.name, context, respond)

    # The same on the wire as a unary handler, for which gRPC would read the request first.
    return grpc.stream_unary_rpc_method_handler(serve)


async def answer_in_lane(
    method: Method[Any, Any],
    wire: bytes,
    call: Call,
    left: float | None,
    loop_lane: LoopLane,
    threads: ThreadLane,
) -> bytes:
    """Answers one request, whose caller will wait for `left` seconds."""
    request = _parse(method, wire, call) if len(wire) <= SMALL_BYTES else None

    def work() -> bytes:
        now = perf_counter()
        if left is not None and now - call.arrived >= left:
            raise AbandonedError
        call.started = now
        return _answer(method, _parse(method, wire, call) if request is None else request, call)

    if request is not None and method.is_quick(request):
        return await loop_lane.run(work)
    return await threads.run(work, len(wire), left)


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


def _answer(method: Method[Any, Any], request: Message, call: Call) -> bytes:
    response: Message = method.handle(request)
    wire = response.SerializeToString()
    if len(wire) > limits.MESSAGE_BYTES:
        raise InvalidInputError(
            "",
            f"The response would be {len(wire):,} bytes, and the limit is "
            f"{limits.MESSAGE_BYTES:,}. Split the batch over several calls, or ask for less.",
        )
    call.observed = method.observe(response)
    if actions := method.decisions(response):
        call.decisions = Counter(actions) if len(actions) > 1 else {actions[0]: 1}
    return wire
