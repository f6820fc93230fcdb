"""Serves one unary method: bytes in, on the loop or on a thread, bytes or a status out."""

import asyncio
from collections import Counter
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any

import grpc
from google.protobuf.message import DecodeError, Message

from wearline_service import limits
from wearline_service.errors import AbandonedError, InvalidInputError
from wearline_service.rpc.census import take_census
from wearline_service.rpc.methods import Method
from wearline_service.server.calls import Call
from wearline_service.server.gate import Context, Gate, when_done
from wearline_service.server.memory import MIB, Claim
from wearline_service.server.thread_lane import ThreadLane

SMALL_BYTES = 64 * 2**10
"""A request up to this size is parsed on the event loop, to see whether it is quick."""


@dataclass
class Lanes:
    """Where one RPC's requests wait and are answered."""

    gate: Gate
    threads: ThreadLane
    _turns: asyncio.Task[None] | None = None

    async def answer(
        self, method: Method[Any, Any], wire: bytes, call: Call, context: Context
    ) -> bytes:
        """A large answer counts against the memory budget until `call.release` is called."""
        left, memory = context.time_remaining(), self.gate.memory
        request = _parse(method, wire, call) if len(wire) <= SMALL_BYTES else None

        def work() -> bytes:
            now = perf_counter()
            if left is not None and now - call.arrived >= left:
                raise AbandonedError
            call.started = now
            return _answer(method, _parse(method, wire, call) if request is None else request, call)

        if request is not None and method.is_quick(request):
            return await self.gate.loop_lane.run(work, call.caller)
        if self.threads.is_crowded and (self._turns is None or self._turns.done()):
            self._turns = asyncio.create_task(self.threads.take_turns(self.gate.loop_lane))
        claim = Claim(call.caller, call.rpc)
        memory.hold(claim, len(wire))
        try:
            count = partial(take_census, method.request_type.DESCRIPTOR, wire)
            census = (
                await self.threads.run(count, call.caller, left) if len(wire) > MIB else count()
            )
            await memory.reserve(claim, census.need)
            running = self.threads.run(work, call.caller, left, partial(memory.end_work, claim))
            answer = await memory.watched(running, memory.at_work)
        finally:
            memory.set_idle(claim, 0)
        if len(answer) > SMALL_BYTES:
            memory.set_idle(claim, 2 * len(answer))  # gRPC sends a copy.
            call.release = partial(memory.set_idle, claim, 0)
        return answer


def unary_handler(method: Method[Any, Any], lanes: Lanes) -> "grpc.RpcMethodHandler[bytes, bytes]":
    """Serves a method that takes one request and gives one response, as bytes."""
    memory = lanes.gate.memory

    async def respond(call: Call, context: Context) -> bytes:
        if method.name == "FitModel":  # None is quick, and taking in large ones fills the loop.
            lanes.threads.check_room(call.caller)
        wire = await memory.watched(context.read(), memory.uploads)
        call.arrived = perf_counter()
        if not isinstance(wire, bytes):
            if context.time_remaining() == 0:
                raise AbandonedError
            raise InvalidInputError("", "No request arrived whole. Send one, within the limit.")
        answer = await lanes.answer(method, wire, call, context)
        if release := call.release:
            when_done(context, release)
        return answer

    async def serve(_requests: object, context: Context) -> bytes:
        return await lanes.gate.serve(method.name, context, respond)

    # The same on the wire as a unary handler, for which gRPC would read the request first.
    return grpc.stream_unary_rpc_method_handler(serve)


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
