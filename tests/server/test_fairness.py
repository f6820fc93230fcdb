"""Callers share a worker, and short work passes long."""

import asyncio
import re
import threading
import time

import grpc
import numpy as np
import pytest
from google.protobuf.wrappers_pb2 import StringValue

import wearline
from tests.support.scripts import Held, log_lines, scripted
from wearline import v1
from wearline_service import limits
from wearline_service.numerics import cancellation
from wearline_service.server.fair_queue import FairQueue, FullError
from wearline_service.server.listener import SERVICE

Code = grpc.StatusCode
IN_FLIGHT = "wearline_calls_in_flight"
HOG, OTHER = ({"metadata": [("authorization", f"Bearer {it}")]} for it in ("secret1", "secret2"))


@pytest.fixture
def tokens(tmp_path):
    (tmp_path / "tokens").write_text("secret1 name=batch.jobs\nsecret2\n")
    return str(tmp_path / "tokens")


def spin(request):
    """Computes for as many seconds as it is told."""
    end = time.thread_time() + float(request.value)
    while time.thread_time() < end:
        cancellation.checkpoint()
    return request


def test_the_queue_serves_callers_equally_and_loses_nothing():
    random, queue, inside = np.random.default_rng(0), FairQueue(), set()
    for number in range(3000):
        item = (str(random.choice(3, p=[0.8, 0.1, 0.1])), number)
        if len(queue) == 30:
            try:
                shed = queue.giving_way(item[0])
            except FullError:
                continue
            assert queue.remove(shed[0], shed)
            inside.remove(shed)
        queue.push(item[0], item)
        inside.add(item)
    served = [queue.pop(cost=1) for _ in range(30)]
    assert set(served) == inside
    assert all({caller for caller, _ in served[at : at + 3]} == {*"012"} for at in range(0, 27, 3))
    assert [it for it in served if it[0] == "1"] == sorted(it for it in inside if it[0] == "1")


def test_a_caller_who_fills_a_lane_gives_way_and_is_named_in_the_log(tokens, capsys):
    held, order = Held(), []

    def handler(request):
        order.append(request.value)
        return held(request)

    async def scenario():
        async with scripted(handler, queue_size=8, token_file=tokens) as server:
            calls = await held.fill_threads(server, **HOG)
            calls += [server.call("hog", **HOG) for _ in range(8)]
            await server.reaches(10, IN_FLIGHT)
            assert await server.call("hog", **HOG).code() is Code.RESOURCE_EXHAUSTED
            other = server.call("other", **OTHER)
            await server.reaches(2, "wearline_calls_shed_total")
            held.release.set()
            assert await other.code() is Code.OK
            return [await call.code() for call in calls]

    assert asyncio.run(scenario()).count(Code.RESOURCE_EXHAUSTED) == 1
    assert order.index("other") < 5
    lines = log_lines(capsys)
    assert {line["caller"] for line in lines} == {"batch.jobs", "token 2"}
    assert "secret" not in str(lines)


def test_a_flood_of_quick_calls_sheds_only_its_own_caller(tokens):
    def slow(request):
        time.sleep(0.002)
        return request

    async def scenario():
        async with scripted(slow, queue_size=6, token_file=tokens) as server:
            calls = [server.call("quick", **(HOG if at % 40 else OTHER)) for at in range(1, 121)]
            return [await call.code() for call in calls]

    codes = asyncio.run(scenario())
    assert Code.RESOURCE_EXHAUSTED in codes
    assert set(codes[39::40]) == {Code.OK}


def test_a_caller_who_holds_every_stream_gives_one_up(tokens, monkeypatch):
    monkeypatch.setattr(limits, "OPEN_STREAMS", 2)

    async def scenario():
        async with scripted(spin, token_file=tokens) as server:
            open_one = server.channel.stream_stream(f"/{SERVICE}/StreamAlerts")
            streams = []
            for caller in (HOG, HOG, OTHER):
                streams.append(open_one(timeout=30, **caller))
                await streams[-1].initial_metadata()
            assert await streams[1].code() is Code.RESOURCE_EXHAUSTED
            assert not streams[0].done()
            assert not streams[2].done()

    asyncio.run(scenario())


def test_short_work_passes_long_work_which_still_finishes():
    release = threading.Event()

    def handler(request):
        while request.value == "long" and not release.is_set():
            spin(StringValue(value="0.001"))
        return request if request.value == "long" else spin(request)

    async def scenario():
        async with scripted(handler) as server:
            calls = [server.call("long") for _ in range(5)]
            await server.reaches(5, IN_FLIGHT)
            assert await server.call("0.06").code() is Code.OK
            calls.pop().cancel()
            release.set()
            assert {await call.code() for call in calls} == {Code.OK}
            await server.reaches(0, IN_FLIGHT)

    asyncio.run(scenario())


def test_a_call_with_no_deadline_stops_at_the_cap_and_is_not_told_to_retry(capsys):
    async def scenario():
        async with scripted(spin, compute_seconds=0.1) as server:
            call = server.call("60", timeout=None)
            assert await call.code() is Code.RESOURCE_EXHAUSTED
            assert "--compute-seconds" in await call.details()
            assert "grpc-retry-pushback-ms" not in await call.trailing_metadata()

    asyncio.run(scenario())
    assert [line["caller"] for line in log_lines(capsys)] == ["127.0.0.1"]


def test_a_bootstrap_that_cannot_finish_is_refused_with_a_number_that_can(client):
    table = {"age": np.random.default_rng(0).weibull(2, 60), "outcome": [1] * 60, "phases": 10}
    table |= {"families": ["FAMILY_PHASE_TYPE"], "diagnostics": {"replicates": 10_000}}
    with pytest.raises(wearline.ResourceExhaustedError) as refused:
        client.call(v1.FitModelRequest(lifetimes=table))
    assert refused.value.field == "lifetimes.diagnostics.replicates"
    assert refused.value.retry_after is None
    assert re.search(r"would take about [\d,]+ s.* Ask for [\d,]+ or fewer", str(refused.value))
