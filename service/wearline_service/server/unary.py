"""Serves one unary method: bytes in, on the loop or on a thread, bytes or a status out."""

import asyncio
from collections import Counter
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any

import grpc
from google.protobuf.message import Message

from wearline_service import limits
from wearline_service.errors import AbandonedError, InvalidInputError
from wearline_service.rpc.methods import Method
from wearline_service.server.calls import Call
from wearline_service.server.codecs import BINARY, Codec
from wearline_service.server.gate import Context, Gate
from wearline_service.server.memory import MIB, Claim
from wearline_service.server.thread_lane import ThreadLane

_UNCOUNTED_BYTES = 64 * 2**10
"""An answer up to this size fits in the caller's window, so it never waits here."""


@dataclass
class Lanes:
    """Where one RPC's requests wait and are answered."""

    gate: Gate
    threads: ThreadLane
    _turns: asyncio.Task[None] | None = None

    async def answer(
        self, method: Method[Any, Any], codec: Codec, wire: bytes, call: Call, context: Context
    ) -> bytes:
        """A large answer counts against the memory budget until `call.release` is called."""
        left, memory = context.time_remaining(), self.gate.memory
        request = _parse(method, codec, wire, call) if len(wire) <= codec.small_bytes else None

        def work() -> bytes:
            now = perf_counter()
            if left is not None and now - call.arrived >= left:
                raise AbandonedError
            call.started = now
            parsed = _parse(method, codec, wire, call) if request is None else request
            return _answer(method, codec, parsed, call)

        if request is not None and method.is_quick(request):
            return await self.gate.loop_lane.run(work, call.caller)
        if self.threads.is_crowded and (self._turns is None or self._turns.done()):
            self._turns = asyncio.create_task(self.threads.take_turns(self.gate.loop_lane))
        claim = Claim(call.caller, call.rpc)
        memory.hold(claim, len(wire))
        try:
            count = partial(codec.count, method.request_type.DESCRIPTOR, wire)
            census = (
                await self.threads.run(count, call.caller, left) if len(wire) > MIB else count()
            )
            await memory.reserve(claim, census.need)
            running = self.threads.run(work, call.caller, left, partial(memory.end_work, claim))
            answer = await memory.watched(running, memory.at_work)
        finally:
            memory.set_idle(claim, 0)
        if len(answer) > _UNCOUNTED_BYTES:
            memory.set_idle(claim, 2 * len(answer))  # gRPC sends a copy.
            call.release = partial(memory.set_idle, claim, 0)
        return answer


@dataclass(frozen=True)
class Unary:
    """A method that takes one request and gives one response, as bytes."""

    method: Method[Any, Any]
    lanes: Lanes

    async def respond(self, codec: Codec, call: Call, context: Context) -> bytes:
        memory = self.lanes.gate.memory
        if call.rpc == "FitModel":  # Few are quick, and taking in large ones fills the loop.
            self.lanes.threads.check_room(call.caller)
        wire = await memory.watched(context.read(), memory.uploads)
        call.arrived = perf_counter()
        if not isinstance(wire, bytes):
            if context.time_remaining() == 0:
                raise AbandonedError
            raise InvalidInputError("", "No request arrived whole. Send one, within the limit.")
        answer = await self.lanes.answer(self.method, codec, wire, call, context)
        if release := call.release:
            context.add_done_callback(lambda _: release())
        return answer

    def handler(self) -> "grpc.RpcMethodHandler[bytes, bytes]":
        respond = partial(self.respond, BINARY)

        async def serve(_requests: object, context: Context) -> bytes:
            return await self.lanes.gate.serve(self.method.name, context, respond)

        # The same on the wire as a unary handler, for which gRPC would read the request first.
        return grpc.stream_unary_rpc_method_handler(serve)


def _parse(method: Method[Any, Any], codec: Codec, wire: bytes, call: Call) -> Message:
    request = codec.parse(method.request_type, wire)
    call.model_kind = method.model_kind(request) or call.model_kind
    return request


def _answer(method: Method[Any, Any], codec: Codec, request: Message, call: Call) -> bytes:
    response: Message = method.handle(request)
    wire = codec.write(response)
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
