import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import grpc
import pytest

import wearline
from tests.support.replicas import replica
from wearline import retries, v1

REQUEST = v1.OptimizePolicyRequest()


def test_a_lone_caller_keeps_one_connection():
    with replica() as (_, target, peers), wearline.Client(target) as client:
        for _ in range(10):
            client.call(REQUEST)
    assert len(set(peers)) == 1


def test_overlapping_calls_share_the_connections_evenly():
    together = threading.Barrier(6)
    with (
        replica(lambda _: together.wait(30)) as (_, target, peers),
        wearline.Client(target, connections=3) as client,
        ThreadPoolExecutor(6) as callers,
    ):
        list(callers.map(client.call, [REQUEST] * 6))
    assert [peers.count(peer) for peer in peers] == [2] * 6


@pytest.mark.parametrize("join", [list, lambda targets: "ipv4:" + ",".join(targets)])
def test_calls_reach_every_replica_and_outlive_one(join):
    with ExitStack() as stack:
        servers, targets, peers = zip(*(stack.enter_context(replica()) for _ in "ab"), strict=True)
        client = stack.enter_context(wearline.Client(join(targets), retries=1))
        for _ in range(200):
            client.call(REQUEST)
        assert all(peers)
        servers[0].stop(None).wait()
        before = len(peers[1])
        for _ in range(10):
            client.call(REQUEST)
        assert len(peers[1]) == before + 10


@pytest.mark.parametrize(("hint", "attempts"), [("1", 3), (None, 1), ("-1", 1), ("600000", 1)])
def test_a_full_server_is_tried_again_only_as_it_asks(hint, attempts, monkeypatch):
    monkeypatch.setattr(retries, "FIRST_PAUSE", 0.001)

    def shed(context):
        context.set_trailing_metadata([("grpc-retry-pushback-ms", hint)] if hint else [])
        context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "full")

    with (
        replica(shed) as (_, target, peers),
        wearline.Client(target, retries=2) as client,
        pytest.raises(wearline.ResourceExhaustedError),
    ):
        client.call(REQUEST)
    assert len(peers) == attempts


def test_the_pause_is_never_shorter_than_the_hint():
    error = wearline.ResourceExhaustedError("full")
    error.retry_after = 7
    assert 7 <= retries.Attempts(None, 1).pause_after(error) <= 14


def test_a_closed_client_says_so():
    with replica() as (_, target, _):
        with wearline.Client(target) as client:
            client.call(REQUEST)
        with pytest.raises(wearline.InvalidArgumentError, match="is closed"):
            client.call(REQUEST)


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"target": []}, "target"),
        ({"connections": 0}, "connections"),
        ({"token": "my secret"}, "token"),
        ({"token": "secret", "token_file": "file"}, "token"),
        ({"token_file": "secret"}, "token_file"),
        ({"cert_file": __file__}, "key_file"),
        ({"ca_file": __file__}, "ca_file"),
    ],
)
def test_bad_arguments_are_named_and_not_quoted(arguments, field):
    with pytest.raises(wearline.InvalidArgumentError) as caught:
        wearline.Client(**arguments)
    assert caught.value.field == field
    assert "secret" not in str(caught.value)
