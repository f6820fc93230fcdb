"""The floor: a bare gRPC server in another process, whose one method does nothing."""

import asyncio
import subprocess
import sys
from contextlib import contextmanager

import grpc
import uvloop
from grpc_health.v1 import health_pb2, health_pb2_grpc


async def _serve():
    async def nothing(request, context):
        return b""

    server = grpc.aio.server()
    methods = {"Nothing": grpc.unary_unary_rpc_method_handler(nothing)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("Floor", methods)])
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    print(port, flush=True)
    await asyncio.to_thread(sys.stdin.read)
    await server.stop(None)


@contextmanager
def no_op_call():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, "-m", __name__], **pipes) as process,
        grpc.insecure_channel(f"127.0.0.1:{int(process.stdout.readline())}") as channel,
    ):
        call = channel.unary_unary("/Floor/Nothing")
        yield lambda _: call(b"", timeout=10)


@contextmanager
def health_check(target):
    """The standard check, of the same server that does the work."""
    with grpc.insecure_channel(target) as channel:
        check = health_pb2_grpc.HealthStub(channel).Check
        yield lambda _: check(health_pb2.HealthCheckRequest(), timeout=10)


if __name__ == "__main__":
    uvloop.run(_serve())
