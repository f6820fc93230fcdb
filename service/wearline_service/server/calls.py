"""What every call has, unary or streaming: a request id, a status, a log line and metrics."""

import json
import random
import re
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from time import perf_counter
from typing import Any

from google.rpc import error_details_pb2, status_pb2

from wearline_service.rpc.observed import Observed
from wearline_service.rpc.status import Status
from wearline_service.server import metrics
from wearline_service.server.call_log import CallLog
from wearline_service.server.shared_counters import SharedCounters

REQUEST_ID = "x-request-id"
DETAILS = "grpc-status-details-bin"
PUSHBACK = "grpc-retry-pushback-ms"
_WELL_FORMED_ID = re.compile(r"[A-Za-z0-9._:/+=-]{1,128}")
_TRACEPARENT = re.compile(
    r"(?!ff)[0-9a-f]{2}-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}"
)

# Past about 8 KiB of trailers a client sees RESOURCE_EXHAUSTED instead. The message goes out
# three times, once percent-encoded.
_MESSAGE_BYTES = 1000
_FIELD_BYTES = 200

_quoted = lru_cache(1024)(json.dumps)


@dataclass(slots=True)
class Call:
    """Filled in as the call goes on. Times are readings of `time.perf_counter`."""

    rpc: str
    request_id: str
    arrived: float
    caller: str = ""
    traceparent: str = ""
    started: float | None = None
    model_kind: str = "unknown"
    status: str = "OK"
    field: str = ""
    bug: Exception | None = None
    decisions: Mapping[str, int] | None = None
    observed: Observed | None = None
    is_stream: bool = False
    is_shed: bool = False
    release: Callable[[], None] | None = None
    """To call once the caller has taken the answer."""
    # A stream's sums over the messages that it has answered.
    messages: int = 0
    decided: int = 0
    queued: float = 0.0
    computed: float = 0.0


Export = Callable[[Call, float], str]
"""Takes a call and the time of its end, and gives the id of the trace that it went into."""


@dataclass(frozen=True)
class Recorder:
    """Used only from the event loop, because shared counters have one writer."""

    counters: SharedCounters
    log: CallLog
    export: Export | None = None

    def begin(self, rpc: str, metadata: Mapping[str, Any]) -> Call:
        """Keeps the caller's request id and W3C trace context, if they are well formed."""
        request_id = metadata.get(REQUEST_ID)
        if request_id is None or not _WELL_FORMED_ID.fullmatch(request_id):
            request_id = random.getrandbits(128).to_bytes(16).hex()
        call = Call(rpc, request_id, perf_counter())
        if "traceparent" in metadata and (trace := _TRACEPARENT.match(metadata["traceparent"])):
            call.traceparent = trace[0]
        metrics.add(self.counters, metrics.IN_FLIGHT, rpc)
        return call

    def record_message(self, stream: Call, message: Call, ended: float) -> None:
        """Counts an answered message as a call, so that rates and times mean what they do for
        other RPCs however long the stream lives. Only the whole stream has a log line and a span.
        """
        queued, computed = self._count(message, ended)
        if message.observed and message.observed.model_id:
            stream.observed = message.observed
        stream.messages += 1
        stream.decided += sum((message.decisions or {}).values())
        stream.queued += queued
        stream.computed += computed

    def record(self, call: Call, ended: float) -> None:
        """Counts, logs and traces a call that has ended."""
        metrics.add(self.counters, metrics.IN_FLIGHT, call.rpc, -1)
        if call.is_stream:
            queued, computed = call.queued, call.computed
            if call.status != "OK":
                metrics.count_status(self.counters, call.rpc, call.model_kind, call.status)
        else:
            queued, computed = self._count(call, ended)
        trace_id = "" if self.export is None else self.export(call, ended)
        level = "info" if call.bug is None else "error"
        if call.is_shed:  # Shedding must stay cheap, and not flood the log.
            level = "debug"
        if level in self.log.levels:
            self.log.write(level, _facts(call, queued, computed, ended, trace_id))

    def _count(self, call: Call, ended: float) -> tuple[float, float]:
        """Gives the seconds that the call waited, and those that it was worked on."""
        started = ended if call.started is None else min(call.started, ended)
        queued, computed = started - call.arrived, ended - started
        metrics.count_call(self.counters, call.rpc, call.model_kind, call.status, queued, computed)
        if call.decisions and call.status == "OK":
            for action, count in call.decisions.items():
                metrics.add(self.counters, metrics.DECISIONS, action, count)
        if call.observed and call.status == "OK":
            metrics.count_answer(self.counters, call.rpc, call.observed)
        return queued, computed


def _facts(call: Call, queued: float, computed: float, ended: float, trace_id: str) -> str:
    """Members of a JSON object. Ids have been matched, and names are ours: they need no escapes."""
    facts = (
        f'"request_id":"{call.request_id}","rpc":"{call.rpc}","model_kind":"{call.model_kind}",'
        f'"status":"{call.status}","queue_us":{int(queued * 1e6)},'
        f'"compute_us":{int(computed * 1e6)}'
    )
    if call.caller:
        facts += f',"caller":{_quoted(call.caller)}'
    if call.observed and call.observed.model_id:
        facts += f',"model_id":"{call.observed.model_id}"'
    if call.is_stream:
        open_us = int((ended - call.arrived) * 1e6)
        facts += f',"messages":{call.messages},"decisions":{call.decided},"open_us":{open_us}'
    if call.field:  # A refusal's message may quote the caller's data, so only its field is logged.
        facts += f',"field":{json.dumps(call.field)}'
    if call.traceparent:
        _, given_trace, parent, _ = call.traceparent.split("-")
        facts += f',"trace_id":"{trace_id or given_trace}","parent_span_id":"{parent}"'
    elif trace_id:
        facts += f',"trace_id":"{trace_id}"'
    if call.bug is not None:
        text = "".join(traceback.format_exception(call.bug)).rstrip()
        facts += f',"exception":{json.dumps(text)}'
    return facts


def shortened(status: Status) -> Status:
    """The status, cut to fit in a call's trailers."""
    return Status(
        status.code, _cut(status.message, _MESSAGE_BYTES), _cut(status.field, _FIELD_BYTES)
    )


def status_details(status: Status) -> tuple[str, bytes]:
    """The trailer that carries a `google.rpc.Status`, with a `BadRequest` for a faulty field."""
    details = status_pb2.Status(code=status.code.value[0], message=status.message)
    if status.field:
        bad_request = error_details_pb2.BadRequest()
        bad_request.field_violations.add(
            field=status.field, description=status.message.removeprefix(f"{status.field}: ")
        )
        details.details.add().Pack(bad_request)
    return DETAILS, details.SerializeToString()


def retry_trailers(status: Status, milliseconds: int) -> tuple[tuple[str, str | bytes], ...]:
    """When to come back: as a `google.rpc.RetryInfo`, and as gRPC's own retry policies read it."""
    retry = error_details_pb2.RetryInfo()
    retry.retry_delay.FromMilliseconds(milliseconds)
    details = status_pb2.Status(code=status.code.value[0], message=status.message)
    details.details.add().Pack(retry)
    return (DETAILS, details.SerializeToString()), (PUSHBACK, str(milliseconds))


def _cut(text: str, most_bytes: int) -> str:
    encoded = text.encode(errors="replace")
    return encoded[:most_bytes].decode(errors="ignore") + "..." * (len(encoded) > most_bytes)
