import asyncio
import queue
import threading
from collections import Counter
from contextlib import ExitStack

import pytest

import wearline
from tests.support.servers import eventually, logged, metric
from tests.support.streams import SETTINGS, alerts, names
from wearline import v1
from wearline.requests.alerts import alert_settings
from wearline_service import limits
from wearline_service.rpc.in_process import InProcessTransport
from wearline_service.server.local import local_server


async def one_by_one(source):
    for alert in source:
        yield alert


class Blocking:
    """An asynchronous stream behind the blocking one's methods, so both take the same tests."""

    def __init__(self, runner, stream):
        self._runner, self._stream = runner, stream

    def __iter__(self):
        return self

    def __next__(self):
        try:
            return self._runner.run(self._stream.__anext__())
        except StopAsyncIteration:
            raise StopIteration from None

    def close(self):
        self._runner.run(self._stream.aclose())

    @property
    def warnings(self):
        return self._stream.warnings


def opener(kind, target, stack, **options):
    if kind in ("blocking", "in process"):
        client = wearline.Client(target if kind == "blocking" else InProcessTransport(), **options)
        stack.enter_context(client)
        return lambda source, **changes: client.stream_alerts(source, **SETTINGS | changes)
    runner, client = stack.enter_context(asyncio.Runner()), wearline.AsyncClient(target, **options)
    stack.callback(lambda: runner.run(client.close()))
    wrap = one_by_one if kind == "async source" else iter
    return lambda source, **changes: Blocking(
        runner, client.stream_alerts(wrap(source), **SETTINGS | changes)
    )


KINDS = ["blocking", "in process", "async", "async source"]


@pytest.fixture(params=KINDS)
def stream(request, server):
    with ExitStack() as stack:
        yield opener(request.param, server.target, stack)


def feeders():
    return [thread for thread in threading.enumerate() if thread.name.startswith("wearline-")]


def test_decisions_are_those_of_one_call(stream, client):
    request = alert_settings(**SETTINGS)
    request.alerts.extend(alerts(1500))
    expected = client.call(request).decisions
    decisions = [each.message for each in stream(alerts(1500))]
    assert [(d.id, d.action) for d in decisions] == [(d.id, d.action) for d in expected]
    assert [d.combine.cost for d in decisions] == pytest.approx([d.combine.cost for d in expected])
    assert len(Counter(d.action for d in decisions)) == 3
    assert list(stream([])) == []


def test_a_bad_alert_gets_its_own_error_at_its_place_in_the_stream(stream):
    source = list(alerts(30))
    source[21].probability = 7
    decisions = list(stream(source, max_in_flight=8))
    assert [each.id for each in decisions] == names(30)
    [error] = [each.error for each in decisions if each.error]
    assert error.field == "alerts[21].probability"
    assert str(error).startswith("alerts[21].probability: ")


def test_bad_settings_cost_the_source_nothing(stream):
    source = alerts(3)
    with pytest.raises(wearline.InvalidArgumentError, match=r"costs\.corrective"):
        next(stream(source, corrective_cost=-1))
    assert next(source).id == "0"
    with pytest.raises(wearline.InvalidArgumentError, match="max_in_flight"):
        stream(source, max_in_flight=0)


def test_the_sources_exception_follows_the_decisions_before_it(stream):
    def source():
        yield from alerts(700)
        raise OSError("broker gone")

    ids = []
    with pytest.raises(OSError, match="broker gone"):
        ids.extend(each.id for each in stream(source()))
    assert ids == names(700)
    with pytest.raises(wearline.InvalidArgumentError, match=r"alerts\[2\]: got float"):
        list(stream([*alerts(2), 0.5]))


def test_a_source_may_reuse_its_message(stream):
    def source():
        alert = v1.Alert(probability=0.5)
        for name in names(50):
            alert.id = name
            yield alert

    assert [each.id for each in stream(source())] == names(50)


@pytest.mark.parametrize("most", [1, 40])
def test_a_slow_consumer_holds_back_the_source_and_stopping_frees_all(stream, server, most):
    taken = []
    decisions = stream((taken.append(1) or alert for alert in alerts()), max_in_flight=most)
    for seen in range(150):
        next(decisions)
        assert len(taken) <= seen + most
    decisions.close()
    eventually(lambda: not feeders())
    eventually(lambda: metric(server, "wearline_calls_in_flight", rpc="StreamAlerts") == 0)
    assert len(taken) < 150 + most


@pytest.mark.parametrize("kind", KINDS[:3])
def test_an_alert_does_not_wait_for_the_next(kind, server):
    inbox = queue.SimpleQueue()
    with ExitStack() as stack:
        decisions = opener(kind, server.target, stack)(iter(lambda: inbox.get(timeout=30), None))
        for alert in alerts(20):
            inbox.put(alert)
            assert next(decisions).id == alert.id
        inbox.put(None)
        assert list(decisions) == []


def test_waiting_alerts_share_a_message(client, server):
    assert len(list(client.stream_alerts(list(alerts(5003)), **SETTINGS))) == 5003
    [line] = eventually(lambda: logged(server, "call", status="OK", decisions=5003))
    assert line["messages"] < 500


def test_leaving_the_loop_ends_the_stream(client, server):
    for _ in client.stream_alerts(alerts(), **SETTINGS):
        break
    eventually(lambda: not feeders())
    eventually(lambda: metric(server, "wearline_calls_in_flight", rpc="StreamAlerts") == 0)


def test_a_cancelled_consumer_stops_a_silent_source(server):
    async def scenario():
        asked, left = asyncio.Event(), []

        async def source():
            try:
                asked.set()
                yield await asyncio.Future()
            finally:
                left.append(True)

        async with wearline.AsyncClient(server.target) as client:
            consumer = asyncio.ensure_future(anext(client.stream_alerts(source(), **SETTINGS)))
            await asked.wait()
            consumer.cancel()
            await asyncio.wait([consumer])
            assert (consumer.cancelled(), left) == (True, [True])

    asyncio.run(scenario())


def test_a_restart_loses_no_alert_and_repeats_none():
    with ExitStack() as stack:
        first = stack.enter_context(local_server(arguments=["--drain-seconds=3600"]))
        streams = [
            opener(kind, first.target, stack, retries=1)(alerts(3000), max_in_flight=64)
            for kind in ("blocking", "async source")
        ]
        seen = [[next(decisions).id for _ in range(1000)] for decisions in streams]
        first.process.terminate()
        assert first.process.wait(30) == 0
        assert len(logged(first, "call", status="UNAVAILABLE")) == 2
        # The client meets a closed port for as long as the second server takes to start.
        second = local_server(arguments=[f"--port={first.port}"])
        starting = threading.Thread(target=stack.enter_context, args=[second])
        starting.start()
        try:
            for ids, decisions in zip(seen, streams, strict=True):
                ids += [each.id for each in decisions]
        finally:
            starting.join()
    assert seen == [names(3000)] * 2


def test_curves_make_messages_smaller_and_stay_within_their_limit(client):
    count = limits.ALERT_CURVE_CELLS // 1000 + 1
    decisions = client.stream_alerts(list(alerts(count)), curve_points=1000, **SETTINGS)
    assert [len(each.message.by_probability.at) for each in decisions] == [1000] * count


def test_warnings_about_the_settings_reach_the_caller(stream):
    decisions = stream(alerts(2), time_to_visit=v1.Normal(mean=1, sd=2))
    assert len(list(decisions)) == 2
    assert [warning.code for warning in decisions.warnings] == ["truncated_at_zero"]
