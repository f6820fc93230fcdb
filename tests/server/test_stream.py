"""StreamAlerts on the wire, with a worker's listener in the test's own process."""

import asyncio
import threading
from contextlib import asynccontextmanager

import grpc
import pytest

import wearline
from tests.support.scripts import log_lines, scripted
from tests.support.servers import total
from tests.support.streams import SETTINGS, alerts, names
from wearline import credentials, v1
from wearline.requests.alerts import alert_settings
from wearline.v1.service_pb2_grpc import MaintenanceServiceStub
from wearline_service import limits
from wearline_service.rpc.alerts import triage
from wearline_service.server import metrics, security, stream
from wearline_service.server.fair_queue import FullError
from wearline_service.server.thread_lane import ThreadLane

Code = grpc.StatusCode
FIRST = v1.StreamAlertsRequest(settings=alert_settings(**SETTINGS))


def more(count):
    return v1.StreamAlertsRequest(alerts=alerts(count))


@asynccontextmanager
async def serving(**settings):
    async with asyncio.timeout(30), scripted(None, **settings) as server:
        yield server


async def opened(channel, first=FIRST, **options):
    call = MaintenanceServiceStub(channel).StreamAlerts(**options)
    await call.write(first)
    await call.read()
    return call


def figure(server, name, **labels):
    return total(metrics.summed([server.counters]), f"wearline_{name}", **labels)


def test_messages_count_as_calls_and_the_stream_has_one_log_line(capsys):
    trace = "1f" * 16
    metadata = [("x-request-id", "job-7"), ("traceparent", f"00-{trace}-{'2e' * 8}-01")]

    async def scenario():
        async with serving() as server:
            call = await opened(server.channel, metadata=metadata)
            assert (await call.initial_metadata())["x-request-id"] == "job-7"
            actions = []
            for count in (3, 0, 500):  # The last is for a thread.
                await call.write(more(count))
                decisions = (await call.read()).decisions
                assert [each.id for each in decisions] == names(count)
                actions += [each.action for each in decisions]
            dispatched = actions.count(v1.Action.ACTION_DISPATCH)
            assert figure(server, "decisions_total", action="dispatch") == dispatched > 0
            assert figure(server, "calls_in_flight", rpc="StreamAlerts") == 1
            await call.done_writing()
            assert await call.code() is Code.OK
            await server.reaches(0, "wearline_calls_in_flight")
            assert figure(server, "calls_total") == figure(server, "compute_seconds_count") == 4
            return figure(server, "compute_seconds_sum")

    computed = asyncio.run(scenario())
    [line] = log_lines(capsys)
    assert (line["status"], line["messages"], line["decisions"]) == ("OK", 4, 503)
    assert (line["request_id"], line["trace_id"]) == ("job-7", trace)
    assert line["compute_us"] == pytest.approx(computed * 1e6, abs=2)
    assert line["compute_us"] < line["open_us"]


@pytest.mark.parametrize(
    ("messages", "words"),
    [
        ([more(1)], "settings: is missing"),
        ([FIRST, FIRST], "settings: belongs in the first message"),
        ([v1.StreamAlertsRequest(settings={"alerts": [{}]})], "settings.alerts: must be empty"),
        ([v1.StreamAlertsRequest(settings={})], "settings."),
        ([FIRST, v1.StreamAlertsRequest(alerts=[{}] * (limits.BATCH + 1))], "100,000"),
    ],
)
def test_a_bad_message_ends_the_stream(stub, messages, words):
    with pytest.raises(grpc.RpcError) as caught:
        list(stub.StreamAlerts(iter(messages), timeout=30))
    assert caught.value.code() is Code.INVALID_ARGUMENT
    assert words in caught.value.details()


def test_messages_sent_ahead_are_answered_in_order(stub):
    counts = [300, 1, 2000, 0, 7]
    answers = stub.StreamAlerts(iter([FIRST, *map(more, counts)]), timeout=30)
    assert [len(answer.decisions) for answer in answers] == [0, *counts]


def test_a_caller_who_does_not_read_is_held_back():
    large = v1.StreamAlertsRequest(alerts=[v1.Alert(id="x" * 2**20, probability=0.5)])
    count = 100

    async def scenario():
        async with serving() as server:
            call = await opened(server.channel)

            async def write_all():
                for _ in range(count):
                    await call.write(large)
                await call.done_writing()

            writing = asyncio.create_task(write_all())
            answered = -1
            while answered != (answered := figure(server, "decisions_total")):
                await asyncio.sleep(0.3)
            assert not writing.done()
            assert answered < count / 2
            for _ in range(count):
                assert len((await call.read()).decisions) == 1
            await writing
            assert await call.code() is Code.OK

    asyncio.run(scenario())


def test_a_stream_past_the_limit_is_shed_until_another_ends(monkeypatch, capsys):
    monkeypatch.setattr(limits, "OPEN_STREAMS", 2)

    async def scenario():
        async with serving() as server, wearline.AsyncClient(server.target) as client:
            first, second = await opened(server.channel), await opened(server.channel)
            third = MaintenanceServiceStub(server.channel).StreamAlerts()
            assert await third.code() is Code.RESOURCE_EXHAUSTED
            assert "grpc-retry-pushback-ms" in await third.trailing_metadata()
            async with client.stream_alerts(alerts(1), **SETTINGS) as decisions:
                waiting = asyncio.ensure_future(anext(decisions))
                await server.reaches(2, "wearline_calls_shed_total", rpc="StreamAlerts")
                first.cancel()
                assert (await waiting).id == "0"
            second.cancel()
            await server.reaches(0, "wearline_calls_in_flight")

    asyncio.run(scenario())
    # gRPC shows a cancel to a waiting read as the end of the requests, and may do so first.
    assert [line["status"] in ("CANCELLED", "OK") for line in log_lines(capsys)] == [True] * 3


def test_the_client_resumes_after_a_full_lane(monkeypatch):
    run, turns = ThreadLane.run, iter(range(1000))

    async def sometimes_full(*arguments):
        if next(turns) in (2, 3):
            raise FullError
        return await run(*arguments)

    monkeypatch.setattr(ThreadLane, "run", sometimes_full)

    async def scenario():
        async with serving() as server, wearline.AsyncClient(server.target) as client:
            ids = [each.id async for each in client.stream_alerts(alerts(4000), **SETTINGS)]
            assert ids == names(4000)
            assert figure(server, "calls_shed_total") == 2
            assert figure(server, "decisions_total") == 4000

    asyncio.run(scenario())


def test_a_withdrawn_token_ends_a_stream_and_a_client_goes_on_with_its_next(tmp_path, monkeypatch):
    monkeypatch.setattr(security, "REREAD_SECONDS", 0)
    monkeypatch.setattr(credentials, "REREAD_SECONDS", 0)
    monkeypatch.setattr(stream, "_LOOK_SECONDS", 0.01)
    tokens = tmp_path / "tokens"
    tokens.write_text("first")

    async def scenario():
        async with (
            serving(token_file=str(tokens)) as server,
            wearline.AsyncClient(server.target, token_file=tokens) as following,
            wearline.AsyncClient(server.target, token="first") as stale,
        ):
            stranger = MaintenanceServiceStub(server.channel).StreamAlerts()
            assert await stranger.code() is Code.UNAUTHENTICATED
            silent = await opened(server.channel, metadata=[("authorization", "Bearer first")])
            kept, lost = (
                client.stream_alerts(alerts(9), max_in_flight=2, **SETTINGS)
                for client in (following, stale)
            )
            assert (await anext(kept)).id == (await anext(lost)).id == "0"
            tokens.write_text("second")
            assert await silent.code() is Code.UNAUTHENTICATED
            assert [each.id async for each in kept] == names(9)[1:]
            with pytest.raises(wearline.UnauthenticatedError):
                [each async for each in lost]

    asyncio.run(scenario())


def test_a_drain_does_not_wait_for_a_silent_stream():
    async def scenario():
        async with serving(drain_seconds=3600) as server:
            channel = grpc.aio.insecure_channel(server.target)
            call = await opened(channel)
        assert await call.code() is Code.UNAVAILABLE
        assert "The server is stopping" in await call.details()
        await channel.close()

    asyncio.run(scenario())


def test_old_streams_are_ended_and_that_costs_a_client_no_retry():
    async def scenario():
        async with (
            serving(connection_age_seconds=1) as server,
            wearline.AsyncClient(server.target, retries=0) as client,
        ):
            call = await opened(server.channel)

            async def source():
                for alert in alerts(3):
                    yield alert
                    await server.reaches(2, "wearline_calls_total", status="UNAVAILABLE")

            assert [each.id async for each in client.stream_alerts(source(), **SETTINGS)] == names(
                3
            )
            assert await call.code() is Code.UNAVAILABLE
            assert "age limit" in await call.details()

    asyncio.run(scenario())


def test_a_bug_stays_in_the_log(monkeypatch, capsys):
    monkeypatch.setattr(triage, "triage", lambda *_: {}["inner detail"])

    async def scenario():
        async with serving() as server, wearline.AsyncClient(server.target) as client:
            with pytest.raises(wearline.InternalError) as caught:
                await anext(client.stream_alerts(alerts(1), **SETTINGS))
            return caught.value

    error = asyncio.run(scenario())
    [line] = log_lines(capsys)
    assert (line["level"], line["request_id"]) == ("error", error.request_id)
    assert "inner detail" in line["exception"]
    assert "inner detail" not in str(error)


@pytest.mark.parametrize("is_async", [False, True])
def test_the_timeout_applies_to_each_message(monkeypatch, is_async):
    release = threading.Event()
    monkeypatch.setattr(triage, "is_quick", lambda *_: False)
    monkeypatch.setattr(triage, "triage", lambda *_: release.wait(30))

    def blocking(target):
        with wearline.Client(target, timeout=0.2) as client:
            next(client.stream_alerts(alerts(1), **SETTINGS))

    async def on_loop(target):
        async with wearline.AsyncClient(target, timeout=0.2) as client:
            await anext(client.stream_alerts(alerts(1), **SETTINGS))

    async def scenario():
        async with serving() as server:
            target = server.target
            with pytest.raises(wearline.DeadlineExceededError):
                await (on_loop(target) if is_async else asyncio.to_thread(blocking, target))
            await server.reaches(0, "wearline_calls_in_flight")
            release.set()

    asyncio.run(scenario())
