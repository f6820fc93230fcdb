"""Experiments with the heaviest requests, against a server set up as the shipped pod is."""

import asyncio
import time
from collections import Counter
from pathlib import Path

import grpc
import numpy as np

from tests.hardening import sized_requests as of
from tests.hardening.limit_cases import CASES
from tests.load.experiments import Finding
from tests.load.rig import worker_pids
from tests.support.servers import metric
from wearline import Client, v1
from wearline.transport import rpc_of
from wearline.v1.service_pb2_grpc import MaintenanceServiceStub
from wearline_service import limits
from wearline_service.server.listener import SERVICE
from wearline_service.server.local import local_server

POD_MIB, SHARE = 2048, "--worker-memory-mib=992"
_LARGEST = ("rows-lifetimes", "rows-histories", "rows-wiener", "rows-jumps", "rows-alerts")
_LARGEST += ("batch-alerts", "alert_curve_cells", "batch-wiener", "batch-forecast")
_OPTIONS = [
    ("grpc.max_receive_message_length", limits.MESSAGE_BYTES),
    ("grpc.use_local_subchannel_pool", 1),
]


def _peak_mib(pid):
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


async def _send(target, rpc, wire, copies, pause=0, **options):
    await asyncio.sleep(pause)
    async with grpc.aio.insecure_channel(target, _OPTIONS) as channel:
        send = channel.unary_unary(f"/{SERVICE}/{rpc}")
        calls = [send(wire, timeout=300, **options) for _ in range(copies)]
        return [(await call.code()).name for call in calls]


async def _never_read(target, streams, until):
    batch = CASES["alert_curve_cells"].below()
    message = v1.StreamAlertsRequest(alerts=batch.alerts)
    batch.ClearField("alerts")
    message.settings.CopyFrom(batch)
    options = [*_OPTIONS, ("grpc.http2.bdp_probe", 0)]
    async with grpc.aio.insecure_channel(target, options) as channel:
        open_one = channel.stream_stream(f"/{SERVICE}/StreamAlerts")
        calls = [open_one(iter([message.SerializeToString()])) for _ in range(streams)]
        await until
        return len(calls)


def memory():
    """One worker gets deaf streams, then all at once. Two such must fit in the pod."""
    largest = [(rpc_of(it), it.SerializeToString()) for it in (CASES[n].below() for n in _LARGEST)]
    empty_alerts = ("EvaluateAlert", b"\x22\x00" * 33_000_000)

    async def mix(target):
        sent = [_send(target, *each, 3, 10) for each in largest]
        sent.append(_send(target, *empty_alerts, 10, 10, compression=grpc.Compression.Gzip))
        answers = asyncio.gather(*sent)
        await _never_read(target, 60, answers)
        return Counter(code for codes in answers.result() for code in codes)

    with local_server(arguments=[SHARE]) as server:
        [worker] = worker_pids(server)
        asyncio.run(_send(server.target, *empty_alerts, 1, compression=grpc.Compression.Gzip))
        after_one = _peak_mib(worker)
        codes = asyncio.run(mix(server.target))
        alone = [asyncio.run(_send(server.target, *each, 1))[0] for each in largest[:5]]
        peak, supervisor = _peak_mib(worker), _peak_mib(server.pid)
        restarts = metric(server, "wearline_worker_restarts_total")
    return Finding(
        after_one < 800 and 2 * peak + supervisor < POD_MIB and not restarts and {*alone} == {"OK"},
        f"{after_one:.0f} MiB after 33,000,000 empty alerts; then a peak of {peak:.0f} MiB, and "
        f"{supervisor:.0f} for the supervisor; {dict(codes)}; afterwards, alone: {alone}",
    )


def passing():
    """An ordinary fit beside two that would take an hour, and beside two that take a minute."""
    table = {"age": np.random.default_rng(0).weibull(2, 60), "outcome": [1] * 60, "phases": 10}
    table["families"] = ["FAMILY_PHASE_TYPE"]
    ordinary, waits, ends = of.fit(lifetimes=of.lifetimes(100_000), validation={}), [], []
    with (
        local_server() as server,
        Client(server.target) as client,
        grpc.insecure_channel(server.target) as channel,
    ):
        send = MaintenanceServiceStub(channel).FitModel
        for replicates in (0, 10_000, 100):
            slow = of.fit(lifetimes=table | {"diagnostics": {"replicates": replicates}})
            calls = [send.future(slow) for _ in range(2 if replicates else 0)]
            time.sleep(0.5)
            began = time.monotonic()
            client.call(ordinary)
            waits.append(time.monotonic() - began)
            if replicates == 10_000:
                ends = [call.code().name for call in calls], time.monotonic() - began + 0.5
            for call in calls:
                call.cancel()
    return Finding(
        max(waits) < 5,
        f"{waits[0]:.1f} s alone, {waits[1]:.1f} s beside the longest and {waits[2]:.1f} s beside "
        f"the others; the longest ended in {ends[0]} within {ends[1]:.1f} s",
    )
