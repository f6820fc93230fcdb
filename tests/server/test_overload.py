import asyncio
import time
from contextlib import closing

import grpc
import pytest
from google.protobuf.wrappers_pb2 import StringValue
from google.rpc import error_details_pb2, status_pb2

from tests.support.scripts import Held, scripted
from wearline_service import limits
from wearline_service.server.fair_queue import FullError
from wearline_service.server.loop_lane import LoopLane
from wearline_service.server.thread_lane import THREADS, ThreadLane

Code = grpc.StatusCode
IN_FLIGHT = "wearline_calls_in_flight"


def test_a_full_lane_sheds_with_a_hint_and_blocks_no_other():
    held = Held()

    async def scenario():
        async with scripted(held, queue_size=1) as server:
            running = await held.fill_threads(server)
            rivals = [asyncio.ensure_future(server.call("long")) for _ in range(2)]
            [shed], [waiting] = await asyncio.wait(rivals, return_when=asyncio.FIRST_COMPLETED)
            assert await server.call("long", rpc="Other").code() is Code.OK
            assert await server.call("quick").code() is Code.OK
            assert await server.is_healthy()
            await server.reaches(THREADS + 1, IN_FLIGHT, rpc="Script")
            await server.reaches(1, "wearline_calls_shed_total", rpc="Script")
            held.release.set()
            await asyncio.gather(waiting, *running)
            await server.reaches(0, IN_FLIGHT)
            return shed.exception()

    error = asyncio.run(scenario())
    assert error.code() is Code.RESOURCE_EXHAUSTED
    trailers = dict(tuple(error.trailing_metadata()))
    retry = error_details_pb2.RetryInfo()
    status_pb2.Status.FromString(trailers["grpc-status-details-bin"]).details[0].Unpack(retry)
    assert retry.retry_delay.ToMilliseconds() == int(trailers["grpc-retry-pushback-ms"]) > 0


def test_a_call_that_expires_while_it_waits_is_never_started():
    held = Held()

    async def scenario():
        async with scripted(held) as server:
            running = await held.fill_threads(server)
            assert await server.call("hold", timeout=0.1).code() is Code.DEADLINE_EXCEEDED
            await server.reaches(THREADS, IN_FLIGHT)
            held.release.set()
            await asyncio.gather(*running, server.call("long"))

    asyncio.run(scenario())
    assert not held.started.acquire(blocking=False)


def test_a_call_that_waited_out_its_time_gives_way_to_those_behind():
    def slow():
        time.sleep(0.1)
        return "answer"

    async def scenario():
        with closing(ThreadLane("test", queue_size=9)) as lane:
            times = [None] * THREADS + [1e-9] + [None] * THREADS
            calls = [lane.run(slow, "", seconds) for seconds in times]
            return await asyncio.gather(*calls, return_exceptions=True)

    outcomes = asyncio.run(scenario())
    assert isinstance(outcomes.pop(THREADS), FullError)
    assert set(outcomes) == {"answer"}


def test_a_flood_of_quick_calls_is_shed_and_health_answers():
    def slow(request):
        time.sleep(0.003)
        return request

    async def scenario():
        async with scripted(slow, queue_size=4) as server:
            calls = [server.call("quick") for _ in range(120)]
            assert await server.is_healthy()
            codes = {await call.code() for call in calls}
            assert codes == {Code.OK, Code.RESOURCE_EXHAUSTED}
            assert await server.call("quick").code() is Code.OK

    asyncio.run(scenario())


def test_the_loop_drops_work_whose_caller_left_and_passes_errors_on():
    done = []

    async def scenario():
        lane = LoopLane(queue_size=3)
        for number in [lane.arrive("") for _ in range(20)][:-1]:
            lane.leave(number, rounds=0)
        works = [lambda: done.append("left"), lambda: 1 / 0, lambda: "answer", lambda: "shed"]
        calls = [asyncio.create_task(lane.run(work, "")) for work in works]
        await asyncio.sleep(0)
        calls[0].cancel()
        return await asyncio.gather(*calls, return_exceptions=True)

    kinds = [type(outcome) for outcome in asyncio.run(scenario())]
    assert kinds == [asyncio.CancelledError, ZeroDivisionError, str, FullError]
    assert not done


@pytest.mark.parametrize(("extra", "code"), [(0, Code.OK), (1, Code.INVALID_ARGUMENT)])
def test_a_response_past_the_limit_is_refused_plainly(extra, code, monkeypatch):
    monkeypatch.setattr(limits, "MESSAGE_BYTES", 100)

    async def scenario():
        async with scripted(lambda _: StringValue(value="x" * (98 + extra))) as server:
            call = server.call("quick")
            assert await call.code() is code
            assert ("would be 101 bytes" in await call.details()) == bool(extra)

    asyncio.run(scenario())


def test_an_aged_connection_is_replaced_without_failing_its_call():
    held = Held()

    async def scenario():
        async with scripted(held, connection_age_seconds=1) as server:
            running = await held.fill_threads(server)
            ready = grpc.ChannelConnectivity.READY
            await asyncio.wait_for(server.channel.wait_for_state_change(ready), 30)
            assert await server.call("quick").code() is Code.OK
            held.release.set()
            assert {await call.code() for call in running} == {Code.OK}

    asyncio.run(scenario())
