"""A worker's listener in the test's own process, with scripted handlers in place of the models."""

import asyncio
import json
import threading
from contextlib import asynccontextmanager
from dataclasses import dataclass

import grpc
from google.protobuf.wrappers_pb2 import StringValue
from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.support.servers import total
from wearline_service.rpc.methods import Method
from wearline_service.server import logs, metrics
from wearline_service.server.listener import SERVICE, listening
from wearline_service.server.settings import Settings
from wearline_service.server.shared_counters import SharedCounters, new_memory
from wearline_service.server.thread_lane import THREADS


def text(value):
    return StringValue(value=value).SerializeToString()


def is_quick(request):
    return request.value.startswith("quick")


def log_lines(capsys):
    return [json.loads(line) for line in capsys.readouterr().err.splitlines()]


class Held:
    """A handler that holds calls which start with "hold", and has no checkpoint."""

    def __init__(self):
        self.release = threading.Event()
        self.started = threading.Semaphore(0)

    def __call__(self, request):
        if request.value.startswith("hold"):
            self.started.release()
            assert self.release.wait(30)
        return StringValue()

    async def fill_threads(self, server, value="hold", **options):
        calls = [server.call(value, **options) for _ in range(THREADS)]
        for _ in calls:
            assert await asyncio.to_thread(self.started.acquire, timeout=30)
        return calls


@dataclass
class Scripted:
    target: str
    channel: grpc.aio.Channel
    counters: SharedCounters

    def call(self, value, rpc="Script", **options):
        method = self.channel.unary_unary(f"/{SERVICE}/{rpc}", text, StringValue.FromString)
        return method(value, **{"timeout": 30, **options})

    async def is_healthy(self):
        stub = health_pb2_grpc.HealthStub(self.channel)
        reply = await stub.Check(health_pb2.HealthCheckRequest(), timeout=30)
        return reply.status == reply.SERVING

    async def reaches(self, value, name, **labels):
        """Waits until a metric has this value."""
        async with asyncio.timeout(30):
            while total(metrics.summed([self.counters]), name, **labels) != value:
                await asyncio.sleep(0.005)


@asynccontextmanager
async def scripted(handler, **settings):
    """Serves `handler` as the RPCs Script and Other."""
    methods = [
        Method(name, StringValue, StringValue, handler, lambda _: "script", is_quick)
        for name in ("Script", "Other")
    ]
    with new_memory() as memory:
        counters = SharedCounters(memory.fileno())
        async with (
            listening(Settings(port=0, **settings), methods, counters, logs.logger()) as port,
            grpc.aio.insecure_channel(f"127.0.0.1:{port}") as channel,
        ):
            yield Scripted(f"127.0.0.1:{port}", channel, counters)
