"""Health, reflection and pings, as gRPC's own tools use them."""

import asyncio
import time

import grpc
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool
from google.protobuf.wrappers_pb2 import StringValue
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2

from tests.support.scripts import scripted, text
from wearline_service.server.listener import SERVICE

Code, Health = grpc.StatusCode, health_pb2.HealthCheckResponse
Ask = reflection_pb2.ServerReflectionRequest


def reflection(channel, version):
    return channel.stream_stream(
        f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo",
        Ask.SerializeToString,
        reflection_pb2.ServerReflectionResponse.FromString,
    )


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_all_that_it_lists(channel, version):
    [listed] = reflection(channel, version)(iter([Ask(list_services="")]), timeout=30)
    names = [service.name for service in listed.list_services_response.service]
    assert {SERVICE, f"grpc.reflection.{version}.ServerReflection"} < set(names)
    for name in set(names) - {SERVICE}:
        [reply] = reflection(channel, version)(iter([Ask(file_containing_symbol=name)]), timeout=30)
        [file] = reply.file_descriptor_response.file_descriptor_proto
        pool = descriptor_pool.DescriptorPool()
        pool.Add(descriptor_pb2.FileDescriptorProto.FromString(file))
        assert pool.FindServiceByName(name).methods


def test_health_lists_its_services_and_knows_no_other(channel):
    health = health_pb2_grpc.HealthStub(channel)
    listed = health.List(health_pb2.HealthListRequest(), timeout=30).statuses
    assert dict(listed) == dict.fromkeys(["", SERVICE], Health(status=Health.SERVING))
    other = health_pb2.HealthCheckRequest(service="other")
    assert health.Check.future(other, timeout=30).code() is Code.NOT_FOUND


def test_open_watches_and_reflection_end_when_the_drain_begins():
    async def scenario():
        async with asyncio.timeout(30), scripted(None, drain_seconds=3600) as server:
            channel = grpc.aio.insecure_channel(server.target)
            watch = health_pb2_grpc.HealthStub(channel).Watch
            known, unknown = (watch(health_pb2.HealthCheckRequest(service=it)) for it in ("", "x"))
            assert (await known.read()).status == Health.SERVING
            assert (await unknown.read()).status == Health.SERVICE_UNKNOWN
            asking = reflection(channel, "v1")()
            await asking.write(Ask(list_services=""))
            await asking.read()
        async with channel:
            assert (await known.read()).status == Health.NOT_SERVING
            assert [await it.code() for it in (known, unknown, asking)] == [Code.UNAVAILABLE] * 3

    asyncio.run(scenario())


def test_a_caller_may_ping_every_second():
    options = [("grpc.keepalive_time_ms", 1000), ("grpc.http2.max_pings_without_data", 0)]

    async def scenario():
        async with (
            scripted(lambda request: time.sleep(4.5) or request) as server,
            grpc.aio.insecure_channel(server.target, options) as channel,
        ):
            script = channel.unary_unary(f"/{SERVICE}/Script", text, StringValue.FromString)
            assert (await script("long", timeout=30)).value == "long"

    asyncio.run(scenario())
