"""What every call has, unary or streaming: a request id, a status, a log line and metrics."""

import random
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from google.rpc import error_details_pb2, status_pb2
from structlog.typing import FilteringBoundLogger

from wearline_service.rpc.status import Status
from wearline_service.server import metrics
from wearline_service.server.ledger import Ledger

REQUEST_ID = "x-request-id"
_WELL_FORMED_ID = re.compile(r"[A-Za-z0-9._:/+=-]{1,128}")

# Past about 8 KiB of trailers a client sees RESOURCE_EXHAUSTED instead. The message goes out
# three times, once percent-encoded.
_MESSAGE_BYTES = 1000
_FIELD_BYTES = 200


@dataclass(slots=True)
class Call:
    """Filled in as the call goes on. Times are readings of `time.perf_counter`."""

    rpc: str
    request_id: str
    arrived: float
    started: float | None = None
    model_kind: str = "unknown"
    status: str = "OK"
    field: str = ""
    bug: Exception | None = None


@dataclass(frozen=True)
class Recorder:
    """Used only from the event loop, because a ledger has one writer."""

    ledger: Ledger
    log: FilteringBoundLogger

    def record(self, call: Call, ended: float) -> None:
        started = ended if call.started is None else min(call.started, ended)
        queued, computed = started - call.arrived, ended - started
        metrics.count_call(self.ledger, call.rpc, call.model_kind, call.status, queued, computed)
        # A refusal's message may quote the caller's data, so only its field is logged.
        facts: dict[str, Any] = {
            "request_id": call.request_id,
            "rpc": call.rpc,
            "model_kind": call.model_kind,
            "status": call.status,
            "queue_us": int(queued * 1e6),
            "compute_us": int(computed * 1e6),
        }
        if call.field:
            facts["field"] = call.field
        if call.bug is None:
            self.log.info("call", **facts)
        else:
            self.log.error("call", exc_info=call.bug, **facts)


def request_id_of(metadata: Iterable[Any] | None) -> str:
    """The caller's request id if it is well formed, or else a new one."""
    for key, value in metadata or ():
        if key == REQUEST_ID and _WELL_FORMED_ID.fullmatch(value):
            return str(value)
    return random.randbytes(16).hex()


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
    return "grpc-status-details-bin", details.SerializeToString()


def _cut(text: str, most_bytes: int) -> str:
    encoded = text.encode(errors="replace")
    return encoded[:most_bytes].decode(errors="ignore") + "..." * (len(encoded) > most_bytes)
