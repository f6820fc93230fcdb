"""A worker stays within its memory. `python -m tests.load memory` tries the worst mix at size."""

import asyncio
import subprocess
import sys
import threading
import time

import grpc
import numpy as np
import pytest
from google.protobuf.wrappers_pb2 import StringValue

from tests.hardening import sized_requests as of
from tests.support.scripts import Held, scripted, text
from wearline import v1
from wearline_service import limits
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.rpc.census import take_census
from wearline_service.server import memory
from wearline_service.server.listener import SERVICE
from wearline_service.server.settings import memory_share_mib

Code, MIB = grpc.StatusCode, 2**20
IN_FLIGHT = "wearline_calls_in_flight"
RPCS = v1.service_pb2.DESCRIPTOR.services_by_name["MaintenanceService"].methods
LEAST = {"worker_memory_mib": 1}  # Which leaves the least budget, of 64 MiB.


def varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + varint(value >> 7)


def framed(field, payload):
    return varint(field.number << 3 | 2) + varint(len(payload)) + payload


def lists_in(message, seen):
    """The path to each repeated field, at any depth."""
    seen.add(message)
    for field in message.fields:
        if field.is_repeated:
            yield [field]
        if field.message_type and field.message_type not in seen:
            yield from ([field, *path] for path in lists_in(field.message_type, seen))


def flood(path, size):
    """About `size` bytes of the smallest values."""
    leaf = path[-1]
    is_packed = leaf.type not in (leaf.TYPE_MESSAGE, leaf.TYPE_STRING)
    wire = framed(leaf, bytes(size)) if is_packed else framed(leaf, b"") * (size // 2)
    for field in reversed(path[:-1]):
        wire = framed(field, wire)
    return wire


@pytest.mark.parametrize("rpc", list(RPCS), ids=lambda rpc: rpc.name)
def test_every_list_at_any_depth_is_counted_and_named(rpc, monkeypatch):
    monkeypatch.setattr(limits, "PARSED_BYTES", 10_000)
    for path in lists_in(rpc.input_type, set()):
        with pytest.raises(InvalidInputError) as refused:
            take_census(rpc.input_type, flood(path, 8000))
        assert refused.value.field == ".".join(field.name for field in path)


def test_the_count_is_no_less_than_what_the_parser_takes(tmp_path):
    request = v1.EvaluateAlertRequest.DESCRIPTOR
    wires = [flood(path, 400_000) for path in list(lists_in(request, set()))[::4]]
    wires += [b"\x22\x03\xa0\x06\x00" * 100_000, b"\x22\x00\x20\x00" * 100_000]
    wires.append(of.alerts(20_000).SerializeToString())
    for at, wire in enumerate(wires):
        (tmp_path / f"{at:02}").write_bytes(wire)
    code = """if True:
        import sys, pathlib, psutil; from wearline import v1
        wires = [path.read_bytes() for path in sorted(pathlib.Path(sys.argv[1]).iterdir())]
        kept, used = [], lambda: psutil.Process().memory_info().rss
        for wire in wires:
            before = used(); kept.append(v1.EvaluateAlertRequest.FromString(wire))
            print(used() - before)"""
    taken = subprocess.check_output([sys.executable, "-c", code, tmp_path]).split()
    for wire, size in zip(wires, taken, strict=True):
        assert int(size) <= take_census(request, wire).parsed_bytes + MIB


def test_damage_neither_stops_the_count_nor_hides_what_follows(monkeypatch):
    monkeypatch.setattr(limits, "PARSED_BYTES", MIB)
    random, request = np.random.default_rng(0), v1.EvaluateAlertRequest.DESCRIPTOR
    for _ in range(300):
        noise = random.integers(0, random.choice([48, 256]), 60, dtype=np.uint8).tobytes()
        assert take_census(request, noise).parsed_bytes < 100_000
        with pytest.raises(InvalidInputError, match=r"^alerts"):
            take_census(request, b"\x22\x3c" + noise + b"\x22\x00" * 20_000)


def test_a_small_gzipped_request_of_millions_of_alerts_is_refused_unparsed(channel):
    call = channel.unary_unary(f"/{SERVICE}/EvaluateAlert")
    with pytest.raises(grpc.RpcError) as refused:
        call(b"\x22\x00" * 33_000_000, compression=grpc.Compression.Gzip)
    assert refused.value.code() is Code.INVALID_ARGUMENT
    assert refused.value.details().startswith("alerts: has 33,000,000 values in all.")
    assert f"{limits.PARSED_BYTES >> 20} MiB" in refused.value.details()


@pytest.mark.parametrize(
    ("files", "share"),
    [
        ({}, None),
        ({"memory.max": "max\n"}, None),
        ({"memory.max": f"{2**31}\n"}, 992),
        ({"memory/memory.limit_in_bytes": f"{2**31}\n"}, 992),
        ({"memory/memory.limit_in_bytes": "9223372036854771712\n"}, None),
    ],
)
def test_workers_share_the_containers_limit(files, share, tmp_path):
    (tmp_path / "memory").mkdir()
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    assert memory_share_mib(2, tmp_path) == share


@pytest.fixture
def unwatched(monkeypatch):
    """The test's own messages are in this process too."""
    monkeypatch.setattr(memory, "_LOOK_SECONDS", 3600)


@pytest.mark.usefixtures("unwatched")
def test_large_work_waits_for_memory_even_of_a_call_that_has_left_but_small_work_does_not():
    held, large = Held(), "hold" * 2 * MIB

    async def scenario():
        async with scripted(held, **LEAST) as server:
            first = server.call(large)
            assert await asyncio.to_thread(held.started.acquire, timeout=30)
            first.cancel()
            await server.reaches(0, IN_FLIGHT)
            second = server.call(large, rpc="Other")
            assert not await asyncio.to_thread(held.started.acquire, timeout=0.3)
            assert await server.call("long", rpc="Other").code() is Code.OK
            assert await server.call(large + large, rpc="Other").code() is Code.RESOURCE_EXHAUSTED
            held.release.set()
            assert await second.code() is Code.OK

    asyncio.run(scenario())


@pytest.mark.usefixtures("unwatched")
def test_answers_that_are_never_read_count_until_their_caller_leaves():
    async def scenario():
        async with scripted(lambda it: StringValue(value="x" * int(it.value)), **LEAST) as server:
            window = [("grpc.http2.bdp_probe", 0), ("grpc.use_local_subchannel_pool", 1)]
            async with grpc.aio.insecure_channel(server.target, window) as channel:
                deaf = channel.unary_stream(f"/{SERVICE}/Script")(text(str(10 * MIB)))
                await server.reaches(1, "wearline_calls_total", status="OK")
                assert await server.call("1").code() is Code.RESOURCE_EXHAUSTED
                assert await server.call("1", rpc="Other").code() is Code.OK
                deaf.cancel()
            async with asyncio.timeout(30):
                while await server.call("1").code() is not Code.OK:
                    await asyncio.sleep(0.01)

    asyncio.run(scenario())


def test_work_that_outgrows_its_estimate_is_stopped_and_uploads_are_shed():
    stopped = threading.Event()

    def grow(request):
        kept = []
        try:
            for _ in range(100):
                kept.append(b"x" * 8 * MIB)
                time.sleep(0.005)
                checkpoint()
        finally:
            stopped.set()
        return request

    async def scenario():
        async with scripted(grow, **LEAST) as server:
            upload = server.channel.stream_unary(f"/{SERVICE}/Other")(timeout=30)
            await server.reaches(1, IN_FLIGHT)
            call = server.call("long")
            assert await call.code() is Code.RESOURCE_EXHAUSTED
            assert "--worker-memory-mib" in await call.details()
            assert await upload.code() is Code.RESOURCE_EXHAUSTED
            assert await asyncio.to_thread(stopped.wait, 30)

    asyncio.run(scenario())
