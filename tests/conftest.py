"""One real server on loopback, shared by every test that only calls it."""

import grpc
import pytest

from wearline.v1.service_pb2_grpc import MaintenanceServiceStub
from wearline_service import limits
from wearline_service.server.local import local_server


@pytest.fixture(scope="session")
def server():
    with local_server() as running:
        yield running


@pytest.fixture(scope="session")
def channel(server):
    options = [("grpc.max_receive_message_length", limits.MESSAGE_BYTES)]
    with grpc.insecure_channel(server.target, options) as opened:
        yield opened


@pytest.fixture(scope="session")
def stub(channel):
    return MaintenanceServiceStub(channel)


@pytest.fixture(scope="session")
def client(server):
    from wearline import Client

    with Client(server.target) as opened:
        yield opened
