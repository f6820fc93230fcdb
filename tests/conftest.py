"""One real server on loopback, shared by every test that only calls it."""

import os

import grpc
import pytest

from tests.support.api import Api
from wearline.v1.service_pb2_grpc import MaintenanceServiceStub
from wearline_service import limits
from wearline_service.server.local import local_server, log_events

_FEW_LONG_TESTS = ("packaging", "load", "deploy", "hardening", "server")

# For the tests' own bare channels, which gRPC would send to any `http_proxy`.
os.environ["no_grpc_proxy"] = "127.0.0.1"  # noqa: SIM112


def pytest_collection_modifyitems(items):
    """Long tests go first, so that neither process is left to finish alone."""
    items.sort(key=lambda item: item.path.parent.name not in _FEW_LONG_TESTS)


@pytest.fixture(scope="session")
def server():
    with local_server(arguments=["--http-port=0"]) as running:
        yield running
        texts = [event.get("text", "") for event in log_events(running.log_path)]
    missed = [text for text in texts if text.startswith("The warm-up missed")]
    assert not missed, "A call waited for a kernel. Pass it the types that the warm-up does."


@pytest.fixture(scope="session")
def channel(server):
    options = [("grpc.max_receive_message_length", limits.MESSAGE_BYTES)]
    with grpc.insecure_channel(server.target, options) as opened:
        yield opened


@pytest.fixture(scope="session")
def stub(channel):
    return MaintenanceServiceStub(channel)


@pytest.fixture(scope="session")
def api(stub):
    return Api(stub)


@pytest.fixture(scope="session")
def client(server):
    from wearline import Client

    with Client(server.target) as opened:
        yield opened
