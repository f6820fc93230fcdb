import asyncio
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2, trace_service_pb2_grpc

from tests.support.scripts import log_lines, scripted
from wearline_service.errors import InvalidInputError

TRACE, PARENT = "1f" * 16, "2e" * 8


def call_with(traceparent, handler=lambda request: request, **settings):
    async def scenario():
        async with scripted(handler, **settings) as server:
            await server.call("quick", metadata=[("traceparent", traceparent)]).code()

    asyncio.run(scenario())


@pytest.mark.parametrize(
    ("traceparent", "expected"),
    [
        (f"00-{TRACE}-{PARENT}-01", (TRACE, PARENT)),
        (f"01-{TRACE}-{PARENT}-01-more", (TRACE, PARENT)),
        (f"ff-{TRACE}-{PARENT}-01", (None, None)),
        (f"00-{'0' * 32}-{PARENT}-01", (None, None)),
        ("nonsense", (None, None)),
    ],
)
def test_well_formed_trace_context_reaches_the_log(traceparent, expected, capsys):
    call_with(traceparent)
    [line] = log_lines(capsys)
    assert (line["status"], line.get("trace_id"), line.get("parent_span_id")) == ("OK", *expected)


@pytest.mark.parametrize(
    ("error", "status", "opt_in"),
    [
        (InvalidInputError("age", "is private."), grpc.StatusCode.INVALID_ARGUMENT, ""),
        (KeyError("private"), grpc.StatusCode.INTERNAL, "http, rpc"),
    ],
)
def test_a_collector_gets_a_conventional_span_under_the_callers_parent(
    error, status, opt_in, monkeypatch
):
    monkeypatch.setenv("OTEL_SEMCONV_STABILITY_OPT_IN", opt_in)
    received = []

    class Collector(trace_service_pb2_grpc.TraceServiceServicer):
        def Export(self, request, context):  # noqa: N802
            received.extend(request.resource_spans)
            return trace_service_pb2.ExportTraceServiceResponse()

    def refuse(_):
        raise error

    with ThreadPoolExecutor(1) as pool:
        collector = grpc.server(pool)
        trace_service_pb2_grpc.add_TraceServiceServicer_to_server(Collector(), collector)
        port = collector.add_insecure_port("127.0.0.1:0")
        collector.start()
        try:
            call_with(f"00-{TRACE}-{PARENT}-01", refuse, otlp_endpoint=f"http://127.0.0.1:{port}")
        finally:
            collector.stop(None).wait()
    [span] = received[0].scope_spans[0].spans
    assert (span.trace_id.hex(), span.parent_span_id.hex()) == (TRACE, PARENT)
    assert span.name == "wearline.v1.MaintenanceService/Script"
    facts = {it.key: it.value.string_value or it.value.int_value for it in span.attributes}
    assert facts["rpc.system.name"] == facts["rpc.system"] == "grpc"
    assert facts["rpc.status_code"] == facts["wearline.status"] == status.name
    assert facts["rpc.grpc.status_code"] == status.value[0]
    assert facts["rpc.method"] == (span.name if opt_in else "Script")
    fault = (2, "INTERNAL") if status is grpc.StatusCode.INTERNAL else (0, None)
    assert (span.status.code, facts.get("error.type")) == fault
    assert span.start_time_unix_nano < span.end_time_unix_nano
    assert "private" not in str(received)
