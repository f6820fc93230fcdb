"""Each experiment starts its own servers on loopback, and says whether they met its target."""

import os
import signal
import time
from contextlib import ExitStack
from dataclasses import dataclass

from tests.load.rig import (
    envoy,
    generate,
    generating,
    resident_mib,
    wait_for_calls,
    watching,
    worker_pids,
)
from tests.support.servers import eventually, metric
from wearline_service.server.local import local_server

EVERY_KIND = "alert=60,update=20,optimize=10,fit=9,curve=0.5,large-fit=0.5"


@dataclass(frozen=True)
class Finding:
    met: bool
    figures: str


def restart(rate=500, rounds=2, calls_between=500):
    """Two replicas behind Envoy are restarted in turn. No call fails, with retries off."""
    with ExitStack() as stack:
        lives = [stack.enter_context(ExitStack()) for _ in range(2)]
        replicas = [life.enter_context(local_server()) for life in lives]
        target = stack.enter_context(envoy(*replicas))
        generator = stack.enter_context(generating(target, rate, mix=EVERY_KIND))
        for replica in replicas:
            wait_for_calls(replica, calls_between)
        for life, replica in [*zip(lives, replicas, strict=True)] * rounds:
            life.close()
            successor = life.enter_context(local_server(arguments=[f"--port={replica.port}"]))
            wait_for_calls(successor, calls_between)
        total = generator.stop()["total"]
    return Finding(not total["failures"], f"{2 * rounds} restarts: {_outcome(total)}")


def kill(rate=500, kills=4, calls_between=1000):
    """Workers are killed in turn. The client's retries lose no call, and the workers come back."""
    recoveries = []
    with (
        local_server(workers=2) as server,
        generating(server.target, rate, mix=EVERY_KIND, retries=5) as generator,
    ):
        for victim in range(kills):
            wait_for_calls(server, calls_between)
            killed = time.monotonic()
            os.kill(worker_pids(server)[victim], signal.SIGKILL)
            eventually(lambda: len(worker_pids(server)) == 3 + victim)  # noqa: B023
            recoveries.append(time.monotonic() - killed)
        wait_for_calls(server, calls_between)
        total = generator.stop()["total"]
        ready = metric(server, "wearline_workers_ready")
    return Finding(
        not total["failures"] and ready == 2,
        f"{kills} kills: {_outcome(total)}; {ready:g} workers ready, "
        f"each back within {max(recoveries):.1f} s",
    )


def overload(mix, seconds=20):
    """At three times its capacity a worker still serves 80% of it, healthy and with flat memory."""
    with local_server() as server:
        peak = _peak_rate(server, mix)
        with (
            generating(server.target, 3 * peak, seconds, mix=mix, max_in_flight=20_000) as load,
            watching(server) as vitals,
        ):
            report = load.report()
    total, memory = report["total"], vitals.memory_mib
    share = total["answered_per_second"] / peak
    # The first quarter fills the queues.
    settled = max(memory[: len(memory) // 4])
    return Finding(
        share >= 0.8
        and set(total["failures"]) <= {"RESOURCE_EXHAUSTED"}
        and not vitals.health_failures
        and max(memory) <= 1.1 * settled,
        f"peak {peak:,.0f}/s; offered {3 * peak:,.0f}/s, served {share:.0%} of peak; "
        f"{_outcome(total)}; {vitals.health_failures} of {len(vitals.health_ms)} health checks "
        f"failed, slowest {max(vitals.health_ms):.0f} ms; memory {memory[0]:.0f} MiB at the start, "
        f"{settled:.0f} once settled, {max(memory):.0f} at most; "
        f"send lag p99 {report['send_lag_ms']['p99']:.1f} ms",
    )


def isolation(seconds=20):
    """While large fits fill the pool, the alerts' p99 stays within ten times its idle value."""
    with local_server() as server:
        peak = _peak_rate(server, "large-fit")
        idle = generate(server.target, 100, seconds, mix="alert")["total"]
        with generating(server.target, 1.5 * peak, mix="large-fit") as fitter:
            wait_for_calls(server, 2 * peak)
            busy = generate(server.target, 100, seconds, mix="alert")["total"]
            fits = fitter.stop()["total"]
    before, during = idle["latency_ms"]["p99"], busy["latency_ms"]["p99"]
    return Finding(
        during <= 10 * before and not busy["failures"] and "RESOURCE_EXHAUSTED" in fits["failures"],
        f"alerts' p99 {before:.2f} ms idle and {during:.2f} ms beside fits ({during / before:.1f} "
        f"times); alerts: {_outcome(busy)}; fits: {_outcome(fits)}",
    )


def soak(calls=200_000, rate=1250):
    """After 200,000 calls the server's memory is within 10% of what it was after warm-up."""
    with local_server() as server:
        pids = [server.pid, *worker_pids(server)]
        flags = {"mix": EVERY_KIND, "retries": 5}
        generate(server.target, rate, 10_000 / rate, **flags)
        warm = resident_mib(pids)
        total = generate(server.target, rate, calls / rate, **flags)["total"]
        after = resident_mib(pids)
    return Finding(
        after <= 1.1 * warm and total["answered"] == calls,
        f"{warm:.0f} MiB after warm-up and {after:.0f} MiB at the end ({after / warm - 1:+.1%}); "
        f"{_outcome(total)}",
    )


def _peak_rate(server, mix):
    """The most answers a second, as the offered rate rises until two steps have outrun them."""
    peak, rate, outrun = 0, 100, 0
    while outrun < 2:
        served = generate(server.target, rate, 2, mix=mix)["total"]["answered_per_second"]
        peak = max(peak, served)
        outrun += served < 0.9 * rate
        rate *= 1.2 if outrun else 1.5
    return peak


def _outcome(total):
    failures = ", ".join(f"{count:,} {status}" for status, count in total["failures"].items())
    latency = total["latency_ms"]
    return (
        f"{total['calls']:,} calls, {failures or 'none failed'}, "
        f"p50 {latency['p50']:.1f} ms, p99 {latency['p99']:.1f} ms, slowest {latency['max']:.0f} ms"
    )
