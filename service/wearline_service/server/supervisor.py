"""Keeps the workers running. It imports no models and no gRPC, so it stays small and steady."""

import asyncio
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, replace
from importlib.util import find_spec
from typing import IO, Any

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from wearline.version import __version__
from wearline_service.server import logs, metrics, ports, security
from wearline_service.server.lifeline import BEAT_SECONDS, LAST_BEAT, Orders
from wearline_service.server.probes import serving_probes
from wearline_service.server.settings import Settings, StartError, memory_share_mib
from wearline_service.server.shared_counters import SharedCounters, new_memory
from wearline_service.server.signals import on_signals

_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 10.0
_STEADY_SECONDS = 60.0
"""A worker that lived this long was not in a crash loop, so the pause starts afresh."""
_EXIT_SECONDS = 3.0
"""How long after its drain a worker may take to exit before it is killed."""
_STALLED_SECONDS = 5.0
"""A worker whose loop is silent for this long is not ready. A large parse holds it for less."""
_FROZEN_SECONDS = 30.0
"""One that is silent for this long is replaced."""

# Workers already fill the cores, so BLAS threads would only compete with them.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
# By default glibc hands large freed arrays back to the kernel, and the next call pays a page
# fault for every 4 KiB of them.
_KEEP_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20),
    "MALLOC_ARENA_MAX": "1",  # Or each thread would keep that much.
}


def supervise(settings: Settings) -> None:
    """Serves until SIGTERM or SIGINT, and returns when the workers have drained."""
    host = ports.resolve(settings.host)
    security.check(replace(settings, host=host))
    if settings.otlp_endpoint is not None:
        _require_otel()
    with ExitStack() as stack:
        port = stack.enter_context(ports.reserve_for_workers(host, settings.port, settings.workers))
        if (http_port := settings.http_port) is not None:
            reserved = ports.reserve_for_workers(host, http_port, settings.workers, "--http-port")
            http_port = stack.enter_context(reserved)
        probes = stack.enter_context(ports.bind(host, settings.metrics_port, "--metrics-port"))
        settings = replace(
            settings,
            host=host,
            port=port,
            http_port=http_port,
            metrics_port=probes.getsockname()[1],
            worker_memory_mib=settings.worker_memory_mib or memory_share_mib(settings.workers),
        )
        slots = [_Slot(stack.enter_context(new_memory())) for _ in range(settings.workers)]
        supervisor = _Supervisor(settings, slots)
        stack.enter_context(serving_probes(probes, supervisor, supervisor.is_ready))
        asyncio.run(supervisor.run())


def _require_otel() -> None:
    with suppress(ModuleNotFoundError):
        if find_spec("opentelemetry.exporter.otlp.proto.grpc"):
            return
    raise StartError("--otlp-endpoint: OpenTelemetry is not installed. Install wearline[otel].")


@dataclass
class _Slot:
    """The place of one worker, and of each that replaces it."""

    memory: IO[bytes]
    ready: bool = False
    restarts: int = 0


class _Supervisor:
    def __init__(self, settings: Settings, slots: list[_Slot]) -> None:
        self._settings = settings
        self._slots = slots
        self._counters = [SharedCounters(slot.memory.fileno()) for slot in slots]
        self._log = logs.logger(settings.log_level)
        self._tls = security.rotating_tls(settings, self._log)
        self._started = False
        self._stopping = asyncio.Event()
        self._failure = ""

    def is_ready(self) -> bool:
        serving = self._started and not self._stopping.is_set()
        return serving and any(slot.ready for slot in self._slots)

    def collect(self) -> Iterator[Metric]:
        yield from metrics.summed(self._counters)
        build = GaugeMetricFamily("wearline_build_info", "Always 1.", labels=["version"])
        build.add_metric([__version__], 1)
        yield build
        ready = sum(slot.ready for slot in self._slots)
        yield GaugeMetricFamily("wearline_workers_ready", "Workers taking calls.", ready)
        restarts = sum(slot.restarts for slot in self._slots)
        yield CounterMetricFamily("wearline_worker_restarts_total", "Workers replaced.", restarts)
        if self._tls is not None:
            tls = self._tls.current()
            expiry = GaugeMetricFamily(
                "wearline_certificate_expiry_timestamp_seconds",
                "When the certificate in use expires.",
                labels=["certificate"],
            )
            expiry.add_metric(["server"], tls.expires)
            if tls.client_ca_expires is not None:
                expiry.add_metric(["client_ca"], tls.client_ca_expires)
            yield expiry

    async def run(self) -> None:
        logs.capture_libraries(self._log)
        on_signals(self._stopping.set, "SIGTERM", "SIGINT", "SIGBREAK")
        self._announce("starting")
        async with asyncio.TaskGroup() as group:
            keepers = [group.create_task(self._keep_filled(slot)) for slot in self._slots]
            if self._tls is not None:
                keepers.append(group.create_task(_follow(self._tls)))
            await self._stopping.wait()
            self._log.info("draining")
            for keeper in keepers:
                keeper.cancel()
        if self._failure:
            raise StartError(self._failure)
        self._log.info("stopped")

    def _announce(self, event: str) -> None:
        # At every log level: with port 0, nothing else tells the ports.
        shown = asdict(self._settings)
        shown["otlp_endpoint"] = bool(shown["otlp_endpoint"])  # A URL can hold a password.
        logs.logger().info(event, version=__version__, **shown)

    async def _keep_filled(self, slot: _Slot) -> None:
        pause = _FIRST_PAUSE_SECONDS
        while True:
            born = time.monotonic()
            try:
                cause = await self._run_worker(slot)
            except OSError as error:
                cause = str(error)
            if self._stopping.is_set():
                return
            if not self._started:
                self._failure = f"A worker stopped while starting ({cause}). See the log above."
                self._stopping.set()
                return
            if time.monotonic() - born > _STEADY_SECONDS:
                pause = _FIRST_PAUSE_SECONDS
            self._log.error("worker_died", cause=cause, restart_in_seconds=pause)
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            slot.restarts += 1

    async def _run_worker(self, slot: _Slot) -> str:
        """Runs one worker to its end, and says how it ended. Cancelling drains the worker."""
        tls = None if self._tls is None else self._tls.current()
        orders = Orders(self._settings, slot.memory.name, tls)
        worker = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "wearline_service.server.worker"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_KEEP_MEMORY, **os.environ, **_ONE_THREAD},
            **_spawn_options(orders.memory),
        )
        assert worker.stdin is not None
        assert worker.stdout is not None
        try:
            worker.stdin.write(pickle.dumps(orders))
            if await worker.stdout.read(1):
                self._mark_ready(slot, worker.pid)
                if await self._freezes(slot, worker.stdout, worker.pid):
                    with suppress(ProcessLookupError):
                        worker.kill()
                    return f"pid {worker.pid}, frozen for {_FROZEN_SECONDS:g} s"
            slot.ready = False
            await self._await_exit(worker)  # Here too, so that cancelling cannot cut a drain short.
        finally:
            slot.ready = False
            worker.stdin.close()
            await self._await_exit(worker)
            metrics.forget_calls_in_flight(self._counters[self._slots.index(slot)])
        code = await worker.wait()
        return f"pid {worker.pid}, " + (f"signal {-code}" if code < 0 else f"exit code {code}")

    async def _freezes(self, slot: _Slot, beats: asyncio.StreamReader, pid: int) -> bool:
        """Keeps the slot's readiness in step with the beats, until the worker ends or freezes."""
        silence = 0.0  # Counted in waits, so that a machine's sleep is not held against a worker.
        while silence < _FROZEN_SECONDS:
            try:
                async with asyncio.timeout(BEAT_SECONDS):
                    if (await beats.read(4096))[-1:] in (b"", LAST_BEAT):
                        return False
            except TimeoutError:
                silence += BEAT_SECONDS
                if slot.ready and silence >= _STALLED_SECONDS:
                    slot.ready = False
                    self._log.warning("worker_stalled", worker_pid=pid)
            else:
                if not slot.ready:
                    self._log.info("worker_resumed", worker_pid=pid)
                silence, slot.ready = 0.0, True
        return True

    def _mark_ready(self, slot: _Slot, pid: int) -> None:
        slot.ready = True
        self._log.info("worker_ready", worker_pid=pid)
        if not self._started and all(slot.ready for slot in self._slots):
            self._started = True
            self._announce("ready")

    async def _await_exit(self, worker: asyncio.subprocess.Process) -> None:
        try:
            await asyncio.wait_for(worker.wait(), self._settings.drain_seconds + _EXIT_SECONDS)
        except TimeoutError:
            self._log.warning("worker_killed", worker_pid=worker.pid)
            with suppress(ProcessLookupError):
                worker.kill()
            await worker.wait()


async def _follow(secret: security.Rotating[Any]) -> None:
    while True:
        await asyncio.sleep(BEAT_SECONDS)
        secret.current()


def _spawn_options(memory: int | str) -> dict[str, Any]:
    options: dict[str, Any] = {"pass_fds": [memory]} if isinstance(memory, int) else {}
    # In a group of its own, Ctrl-C reaches only the supervisor, which then drains.
    if hasattr(subprocess, "CREATE_NEW_PROCESS_GROUP"):
        return options | {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return options | {"process_group": 0}
