"""One alert over HTTP, beside the server library's own empty call."""

import json
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection

from google.protobuf import json_format

from tests.benchmarks.bench_alerts import _rows
from tests.benchmarks.harness import median_seconds
from wearline_service.server.listener import SERVICE
from wearline_service.server.local import local_server

_FLOOR = """
import asyncio, sys, uvloop
from aiohttp import web

async def nothing(request):
    await request.read()
    return web.json_response({})

async def serve():
    app = web.Application()
    app.router.add_post("/{path:.*}", nothing)
    await (runner := web.AppRunner(app, access_log=None)).setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    print(runner.addresses[0][1], flush=True)
    await asyncio.to_thread(sys.stdin.read)

uvloop.run(serve())
"""


def _caller(connection, bodies, kind):
    def call(index):
        body = bodies[index % len(bodies)]
        connection.request("POST", f"/{SERVICE}/EvaluateAlert", body, {"Content-Type": kind})
        response = connection.getresponse()
        assert (response.read() and response.status) == 200

    return call


def bench_http(bench):
    request, texts, wires = _rows(1), [], []
    for index in range(1000):
        request.timing.remaining_life.weibull.scale = 25 + index / 1e4
        request.timing.time_to_visit.gamma.shape = 2 + index / 1e5
        texts.append(json.dumps(json_format.MessageToDict(request)).encode())
        wires.append(request.SerializeToString())
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        local_server(arguments=["--http-port=0"]) as server,
        subprocess.Popen([sys.executable, "-c", _FLOOR], **pipes) as floor,
        closing(HTTPConnection("127.0.0.1", server.http_port)) as ours,
        closing(HTTPConnection("127.0.0.1", int(floor.stdout.readline()))) as theirs,
    ):
        *own, empty = median_seconds(
            _caller(ours, texts, "application/json"),
            _caller(ours, wires, "application/proto"),
            _caller(theirs, [b"{}"], "application/json"),
        )
    for form, seconds in zip(("JSON", "binary"), own, strict=True):
        ratio = seconds / empty
        name, result = f"Decide one alert over HTTP, in {form}", f"{ratio:.1f} empty calls"
        bench.report(name, seconds, "aiohttp", empty, result, 2, ratio <= 2)
