"""Calls a second against the number of workers and replicas. It needs h2load."""

import time
from contextlib import ExitStack

from tests.load.rig import flooding
from tests.support.servers import metric
from wearline_service.server.local import local_server

_SHAPES = {"one worker": (1, 1), "two workers": (1, 2), "two replicas of one worker": (2, 1)}
_KINDS = {"alert": "Single alerts", "update": "Single updates", "curve": "Cost curves"}


def _rate(servers, kind):
    def answered():
        return sum(metric(each, "wearline_calls_total", status="OK") for each in servers)

    with ExitStack() as stack:
        for server in servers:
            flags = f"--clients={16 // len(servers)}", "--max-concurrent-streams=2"
            stack.enter_context(flooding(server, kind, *flags))
        time.sleep(0.4)
        began, before = time.monotonic(), answered()
        time.sleep(1.5)
        return (answered() - before) / (time.monotonic() - began)


def bench_throughput(bench):
    first = {}
    for shape, (replicas, workers) in _SHAPES.items():
        with ExitStack() as stack:
            servers = [stack.enter_context(local_server(workers)) for _ in range(replicas)]
            for kind, words in _KINDS.items():
                rate = _rate(servers, kind)
                gain = rate / first.setdefault(kind, rate)
                result = f"{rate:,.0f} a second, {gain:.1f} times one worker's"
                bench.figure(f"{words}, {shape}", result, "none", True)
