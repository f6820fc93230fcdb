"""Silent servers, moving names and proxies. The resolver and the proxy are on loopback too."""

import asyncio
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

import pytest

import wearline
from tests.support.replicas import replica
from tests.support.servers import eventually
from wearline import channel_options, transport, v1

REQUEST = v1.OptimizePolicyRequest()


@contextmanager
def serving(server):
    with server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


@contextmanager
def resolver(addresses):
    """Answers every name with the list as it then is. If it is empty, there is no such name."""

    class Answer(socketserver.BaseRequestHandler):
        def handle(self):
            query, reply_on = self.request
            question = query[12 : query.index(b"\0", 12) + 5]
            found = list(addresses) if question[-4:-2] == b"\0\1" else []
            head = query[:2] + bytes([0x85, 0x80 if addresses else 0x83, 0, 1, 0, len(found)])
            record = b"\xc0\x0c\0\1\0\1\0\0\0\0\0\4"
            records = b"".join(record + socket.inet_aton(each) for each in found)
            reply_on.sendto(head + bytes(4) + question + records, self.client_address)

    with serving(socketserver.UDPServer(("127.0.0.1", 0), Answer)) as port:
        yield f"dns://127.0.0.1:{port}/wearline.test"


def answers(client):
    with suppress(wearline.UnavailableError):
        return client.call(REQUEST) is not None


def test_calls_follow_a_name_when_every_replica_moves(monkeypatch):
    monkeypatch.setattr(transport, "_RENEW_SECONDS", 1000)
    addresses = ["127.0.0.1"]
    with resolver(addresses) as name, replica() as (old, target, _):
        port = target.partition(":")[2]
        with (
            replica(place=f"127.0.0.2:{port}") as (_, _, peers),
            wearline.Client(f"{name}:{port}", retries=0) as client,
        ):
            client.call(REQUEST)
            addresses[:] = ["127.0.0.2"]
            old.stop(None).wait()
            eventually(lambda: answers(client), seconds=10)
    assert peers


def test_a_name_that_was_missing_is_looked_up_again_without_a_pause(monkeypatch):
    monkeypatch.setattr(transport, "_RENEW_SECONDS", 0)
    addresses = []

    async def on_a_loop(target):
        async with wearline.AsyncClient(target, retries=0) as client:
            with pytest.raises(wearline.UnavailableError):
                await client.call(REQUEST)
            addresses.append("127.0.0.1")
            await client.call(REQUEST)

    with resolver(addresses) as name, replica() as (_, target, peers):
        target = target.replace("127.0.0.1", name)
        with wearline.Client(target, retries=0) as client:
            assert not answers(client)
            addresses.append("127.0.0.1")
            assert answers(client)
        addresses.clear()
        asyncio.run(on_a_loop(target))
    assert len(peers) == 2


def test_a_server_that_refuses_pings_is_called_again_without_them(monkeypatch):
    monkeypatch.setattr(channel_options, "PING_SECONDS", 0.2)
    # Without the minute between pings, which is all that would make this slow.
    unhurried = (*channel_options._ALWAYS, ("grpc.http2.max_pings_without_data", 0))
    monkeypatch.setattr(channel_options, "_ALWAYS", unhurried)

    def work_in_silence(context):
        hung_up = threading.Event()
        context.add_callback(hung_up.set)
        hung_up.wait(30 if len(peers) == 1 else 5)

    with (
        replica(work_in_silence) as (_, target, peers),
        wearline.Client(target, retries=1) as client,
    ):
        client.call(REQUEST)
    assert len(peers) == 2


def test_after_a_deadline_a_lone_caller_tries_another_connection():
    stuck = threading.Event()
    with (
        replica(lambda _: len(peers) == 2 and stuck.wait(30)) as (_, target, peers),
        wearline.Client(target) as client,
    ):
        client.call(REQUEST)
        with pytest.raises(wearline.DeadlineExceededError):
            client.call(REQUEST, timeout=0.3)
        stuck.set()
        client.call(REQUEST)
    assert peers[0] == peers[1] != peers[2]


def test_only_calls_to_other_machines_go_to_the_proxy(monkeypatch):
    asked = []

    class Proxy(socketserver.StreamRequestHandler):
        def handle(self):
            asked.extend(self.rfile.readline().split()[1:2])

    with (
        serving(socketserver.TCPServer(("127.0.0.1", 0), Proxy)) as port,
        replica() as (_, here, _),
    ):
        monkeypatch.setenv("grpc_proxy", f"http://127.0.0.1:{port}")  # It overrides http_proxy.
        monkeypatch.setenv("no_grpc_proxy", "other.test")
        for target in (here, f"ipv4:{here}", here.replace("127.0.0.1", "dns:///localhost")):
            with wearline.Client(target, retries=0) as client:
                assert answers(client)
        assert not asked
        with wearline.Client("wearline.test:1", retries=0) as client:
            assert not answers(client)
    assert set(asked) == {b"wearline.test:1"}


def test_which_targets_are_this_machine():
    here = ["[::1]:1", "::1", "LOCALHOST", "0.0.0.0:1", "http://localhost:4317/", "127.9.9.9:1"]
    here += ["ipv6:[::1]:1,[::ffff:127.0.0.1]:2", "a.localhost.:1"]
    elsewhere = ["localhost.test:1", "dns://127.0.0.1:53/wearline.test:1", "127.0.0.1.test:1"]
    elsewhere += ["ipv4:127.0.0.1:1,192.0.2.1:1"]
    assert list(filter(channel_options.proxy_options, here + elsewhere)) == here
