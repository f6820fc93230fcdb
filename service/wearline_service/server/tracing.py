"""Exports a span for each call over OTLP. Imported only if asked for: it needs the `otel` extra."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc
from opentelemetry import trace
from opentelemetry.exporter.otlp.proto.grpc.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.resources import OTELResourceDetector, Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

from wearline.channel_options import proxy_options
from wearline.version import __version__
from wearline_service.server.calls import Call, Export

_EXPORT_SECONDS = 2
"""Short, so that a dead collector cannot hold up a worker's exit."""
_SERVER_FAULTS = frozenset(
    {"UNKNOWN", "DEADLINE_EXCEEDED", "UNIMPLEMENTED", "INTERNAL", "UNAVAILABLE", "DATA_LOSS"}
)
"""The statuses that OpenTelemetry's conventions for gRPC count as errors of a server's span."""


@contextmanager
def exporting(endpoint: str, service: str) -> Iterator[Export]:
    """Spans are made after their calls have been answered, and sent from another thread."""
    ours = Resource.create({"service.name": "wearline", "service.version": __version__})
    provider = TracerProvider(resource=ours.merge(OTELResourceDetector().detect()))
    options: Any = proxy_options(endpoint)
    exporter = OTLPSpanExporter(endpoint, timeout=_EXPORT_SECONDS, channel_options=options)
    provider.add_span_processor(BatchSpanProcessor(exporter))
    tracer = provider.get_tracer("wearline", __version__)
    propagator = TraceContextTextMapPropagator()
    # The one name that the conventions gave a new meaning, so it changes only on request.
    opted_in = {it.strip() for it in os.environ.get("OTEL_SEMCONV_STABILITY_OPT_IN", "").split(",")}
    prefix = f"{service}/" if opted_in & {"rpc", "rpc/dup"} else ""

    def export(call: Call, ended: float) -> str:
        epoch = time.time_ns() - int(time.perf_counter() * 1e9)
        span = tracer.start_span(
            f"{service}/{call.rpc}",
            propagator.extract({"traceparent": call.traceparent}),
            trace.SpanKind.SERVER,
            {
                "rpc.system": "grpc",
                "rpc.service": service,
                "rpc.method": prefix + call.rpc,
                "rpc.grpc.status_code": grpc.StatusCode[call.status].value[0],
                "rpc.system.name": "grpc",
                "rpc.status_code": call.status,
                "wearline.status": call.status,
                "wearline.model_kind": call.model_kind,
                "wearline.request_id": call.request_id,
            },
            start_time=epoch + int(call.arrived * 1e9),
        )
        if call.status in _SERVER_FAULTS:
            span.set_attribute("error.type", call.status)
            span.set_status(trace.StatusCode.ERROR, call.status)
        span.end(epoch + int(ended * 1e9))
        return trace.format_trace_id(span.get_span_context().trace_id)

    try:
        yield export
    finally:
        provider.shutdown()
