"""Each experiment starts its own servers on loopback, and says whether they met its target."""

import os
import signal
import time
from contextlib import ExitStack
from dataclasses import dataclass
from statistics import median

from tests.load.rig import (
    envoy,
    flooding,
    generate,
    generating,
    rates,
    resident_mib,
    wait_for_calls,
    watching,
    worker_pids,
)
from tests.support.servers import eventually, metric
from wearline import Client
from wearline_service.cli.load_generator.cases import KINDS, cases_of
from wearline_service.server.local import local_server

EVERY_KIND = "alert=60,update=20,optimize=10,fit=9,curve=0.5,large-fit=0.5"


@dataclass(frozen=True)
class Finding:
    met: bool
    figures: str


def restart(rate=200, rounds=2, calls_between=200):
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


def kill(rate=200, kills=4, calls_between=500):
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


def overload(kind, rounds=3):
    """At three times its capacity a worker still serves 80% of it, healthy and with flat memory."""
    peaks, shares, taken_in, memory = [], [], [], []
    with (
        local_server() as server,
        generating(server.target, 10, mix=kind) as sampler,
        watching(server) as vitals,
    ):
        # Each round has its own peak, as the speed of a shared machine drifts.
        for _ in range(rounds):
            peak = _peak_rate(server, kind)
            # h2load brings the bulk of the calls, and the generator checks a sample of answers.
            flags = ("--clients=4", "--max-concurrent-streams=1024", f"--rps={3 * peak / 4}")
            with flooding(server, kind, *flags):
                time.sleep(2)  # The queues fill.
                served, shed = rates(server, 2)
            peaks.append(peak)
            shares.append(served / peak)
            taken_in.append((served + shed) / peak)
            memory.append(max(vitals.memory_mib))
        sample = sampler.stop()["total"]
    return Finding(
        median(shares) >= 0.8
        and set(sample["failures"]) <= {"RESOURCE_EXHAUSTED"}
        and not vitals.health_failures
        and memory[-1] <= 1.1 * memory[0],
        f"peak {_each(peaks, ',.0f')} a second; served {_each(shares, '.0%')} of it; "
        f"served or shed {_each(taken_in, '.0%')}; {vitals.health_failures} of "
        f"{len(vitals.health_ms)} health checks failed, slowest {max(vitals.health_ms):.0f} ms; "
        f"memory {vitals.memory_mib[0]:.0f} MiB at the start, then {_each(memory, '.0f')}; "
        f"sample: {_outcome(sample)}",
    )


def isolation(seconds=10, fits_in_flight=8):
    """While large fits fill the pool, the alerts' p99 stays within ten times its idle value."""
    with local_server() as server:
        peak = _peak_rate(server, "large-fit")
        idle = generate(server.target, 100, seconds, mix="alert")["total"]
        with generating(
            server.target, 1.5 * peak, mix="large-fit", max_in_flight=fits_in_flight
        ) as fitter:
            wait_for_calls(server, 100)
            busy = generate(server.target, 100, seconds, mix="alert")["total"]
            fits = fitter.stop()["total"]
    before, during = idle["latency_ms"]["p99"], busy["latency_ms"]["p99"]
    return Finding(
        during <= 10 * before and not busy["failures"] and "WRONG_ANSWER" not in fits["failures"],
        f"alerts' p99 {before:.2f} ms idle and {during:.2f} ms beside fits ({during / before:.1f} "
        f"times); alerts: {_outcome(busy)}; fits: {_outcome(fits)}",
    )


def capacity():
    """The figures to size by. It has no target."""
    with local_server() as server:
        return Finding(True, "; ".join(f"{k} {_peak_rate(server, k):,.0f}/s" for k in KINDS))


def soak(calls=200_000):
    """After 200,000 calls the server's memory is within 10% of what it was after warm-up."""
    with local_server() as server:
        pids = [server.pid, *worker_pids(server)]
        # More is offered than 32 calls in flight can carry, so the server sets the pace.
        with generating(server.target, 2500, 3600, mix=EVERY_KIND, max_in_flight=32) as generator:
            wait_for_calls(server, 10_000)
            warm = resident_mib(pids)
            wait_for_calls(server, calls, seconds=1800)
            after = resident_mib(pids)
            total = generator.stop()["total"]
    return Finding(
        after <= 1.1 * warm and set(total["failures"]) <= {"NOT_SENT"},
        f"{warm:.0f} MiB after warm-up and {after:.0f} MiB at the end ({after / warm - 1:+.1%}); "
        f"{total['answered']:,} answered; {_outcome(total)}",
    )


def _peak_rate(server, kind):
    """The most answers a second, with a few calls or with many always in flight."""

    def rate(in_flight):
        _wait_out_backlog(server, kind)
        with flooding(server, kind, f"--max-concurrent-streams={in_flight}"):
            time.sleep(0.3)
            return rates(server, 1.2)[0]

    return max(rate(4), rate(64))


def _wait_out_backlog(server, kind):
    """An answered call has waited behind whatever an earlier flood left."""
    with Client(server.target, retries=10) as client:
        client.call(cases_of(kind, 1)[0].request)


def _each(values, style):
    return ", ".join(format(value, style) for value in values)


def _outcome(total):
    failures = ", ".join(f"{count:,} {status}" for status, count in total["failures"].items())
    latencies = (f"{name} {value:.1f} ms" for name, value in total["latency_ms"].items())
    return ", ".join([f"{total['calls']:,} calls", failures or "none failed", *latencies])
