"""The transport over a real socket, with scripted handlers in place of the models."""

import asyncio
import threading
import time
from contextlib import asynccontextmanager

import grpc
import pytest
from google.protobuf.wrappers_pb2 import StringValue
from google.rpc import error_details_pb2, status_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.support.scripts import is_quick, log_lines, text
from wearline_service import limits
from wearline_service.errors import AbandonedError, InvalidInputError, UnidentifiableError
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.rpc.methods import Method
from wearline_service.server import logs, thread_lane
from wearline_service.server.codecs import BINARY
from wearline_service.server.listener import SERVICE, listening
from wearline_service.server.settings import Settings
from wearline_service.server.shared_counters import SharedCounters, new_memory

Code = grpc.StatusCode


@asynccontextmanager
async def serving(handler):
    """Yields a scripted method to call, and the health stub. The channel outlasts the drain."""
    method = Method("Script", StringValue, StringValue, handler, lambda _: "script", is_quick)
    with new_memory() as memory:
        counters = SharedCounters(memory.fileno())
        async with listening(Settings(port=0), [method], counters, logs.logger()) as port:
            channel = grpc.aio.insecure_channel(f"127.0.0.1:{port}")
            script = channel.unary_unary(f"/{SERVICE}/Script", None, StringValue.FromString)
            yield script, health_pb2_grpc.HealthStub(channel)
    await channel.close(grace=10)


def call_once(handler, wire, **options):
    """The response or the error, and the trailers."""

    async def scenario():
        async with serving(handler) as (script, _):
            call = script(wire, **options)
            [outcome] = await asyncio.gather(call, return_exceptions=True)
            return outcome, dict(tuple(await call.trailing_metadata()))

    return asyncio.run(scenario())


def raising(error):
    def handler(_):
        raise error

    return handler


@pytest.mark.parametrize(
    ("value", "on_loop"),
    [("quick", True), ("long", False), ("quick" * BINARY.small_bytes, False)],
    ids=["quick", "long", "large"],
)
def test_only_small_quick_calls_run_on_the_loop(value, on_loop):
    reply, _ = call_once(lambda _: StringValue(value=threading.current_thread().name), text(value))
    assert (reply.value == threading.current_thread().name) == on_loop


@pytest.mark.parametrize("size", [3, 2 * BINARY.small_bytes])
def test_undecodable_bytes_are_invalid(size):
    error, _ = call_once(lambda request: request, b"\xff" * size)
    assert error.code() is Code.INVALID_ARGUMENT
    assert "not a valid google.protobuf.StringValue" in error.details()


def test_the_message_limit_is_the_stated_one():
    def length(request):
        return StringValue(value=str(len(request.value)))

    most = limits.MESSAGE_BYTES - 5  # The field's tag and length.
    assert call_once(length, text("x" * most))[0].value == str(most)
    assert call_once(length, text("x" * (most + 1)))[0].code() is Code.RESOURCE_EXHAUSTED


@pytest.mark.parametrize("value", ["quick", "long"])
@pytest.mark.parametrize(
    ("kind", "code"),
    [(InvalidInputError, Code.INVALID_ARGUMENT), (UnidentifiableError, Code.FAILED_PRECONDITION)],
)
def test_a_refusal_names_its_field(kind, code, value, capsys):
    error, trailers = call_once(raising(kind("age[3]", "is -77.5.")), text(value))
    assert (error.code(), error.details()) == (code, "age[3]: is -77.5.")
    status = status_pb2.Status.FromString(trailers["grpc-status-details-bin"])
    assert (status.code, status.message) == (code.value[0], error.details())
    bad_request = error_details_pb2.BadRequest()
    assert status.details[0].Unpack(bad_request)
    [violation] = bad_request.field_violations
    assert (violation.field, violation.description) == ("age[3]", "is -77.5.")
    [line] = log_lines(capsys)
    assert (line["status"], line["field"]) == (code.name, "age[3]")
    assert "-77.5" not in str(line)


def test_a_long_refusal_keeps_its_status():
    error, trailers = call_once(raising(InvalidInputError("id", "é" * 50_000)), text("quick"))
    assert error.code() is Code.INVALID_ARGUMENT
    assert error.details().endswith("é...")
    assert 3 * len(error.details().encode()) + len(trailers["grpc-status-details-bin"]) < 6000


def test_a_bug_stays_in_the_log(capsys):
    error, trailers = call_once(raising(KeyError("inner detail")), text("long"))
    assert error.code() is Code.INTERNAL
    assert trailers["x-request-id"] in error.details()
    assert "inner detail" not in f"{error.details()}{trailers}"
    [line] = log_lines(capsys)
    assert (line["level"], line["request_id"]) == ("error", trailers["x-request-id"])
    assert "KeyError: 'inner detail'" in line["exception"]


@pytest.mark.parametrize(("given", "kept"), [("job-7", True), ('a "b"', False), ("x" * 129, False)])
def test_a_request_id_is_kept_only_if_well_formed(given, kept, capsys):
    _, trailers = call_once(lambda r: r, text("quick"), metadata=[("x-request-id", given)])
    assert (trailers["x-request-id"] == given) == kept
    assert [line["request_id"] for line in log_lines(capsys)] == [trailers["x-request-id"]]


def test_a_full_pool_blocks_nothing_quick_and_cancelled_work_stops(capsys):
    started, stopped = threading.Semaphore(0), threading.Semaphore(0)

    def handler(request):
        if not is_quick(request):
            started.release()
            try:
                for _ in range(3000):
                    checkpoint()
                    time.sleep(0.01)
            except AbandonedError:
                stopped.release()
                raise
        return request

    async def scenario():
        async with serving(handler) as (script, health):
            calls = [script(text("long")) for _ in range(thread_lane.THREADS)]
            for _ in calls:
                assert await asyncio.to_thread(started.acquire, timeout=10)
            assert (await script(text("quick"), timeout=10)).value == "quick"
            reply = await health.Check(health_pb2.HealthCheckRequest(), timeout=10)
            assert reply.status == reply.SERVING
            assert await script(text("long"), timeout=0.5).code() is Code.DEADLINE_EXCEEDED
            assert await asyncio.to_thread(stopped.acquire, timeout=10), "It had its turns too."
            for call in calls:
                call.cancel()
            for _ in calls:
                assert await asyncio.to_thread(stopped.acquire, timeout=10)

    asyncio.run(scenario())
    statuses = [line["status"] for line in log_lines(capsys)]
    assert statuses == ["OK", "DEADLINE_EXCEEDED", *["CANCELLED"] * thread_lane.THREADS]


def test_stopping_turns_health_off_and_lets_a_call_finish():
    started, release = threading.Event(), threading.Event()

    def handler(request):
        started.set()
        assert release.wait(10)
        return request

    async def finish_once_unhealthy(watch, call):
        assert (await watch.read()).status == health_pb2.HealthCheckResponse.NOT_SERVING
        watch.cancel()
        release.set()
        return await call

    async def scenario():
        async with serving(handler) as (script, health):
            watch = health.Watch(health_pb2.HealthCheckRequest(service=SERVICE))
            assert (await watch.read()).status == health_pb2.HealthCheckResponse.SERVING
            finishing = asyncio.create_task(finish_once_unhealthy(watch, script(text("long"))))
            assert await asyncio.to_thread(started.wait, 10)
        return await finishing

    assert asyncio.run(scenario()).value == "long"
