"""What the experiments are made of: the generator, a proxy, and a watch on health and memory."""

import json
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from string import Template

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from tests.support.servers import eventually, logged, metric
from wearline.transport import rpc_of
from wearline_service.cli.load_generator.cases import cases_of

# The longest that a generator runs if nothing stops it.
LONGEST_SECONDS = 300


@dataclass(frozen=True)
class Generator:
    process: subprocess.Popen

    def report(self):
        """The figures, once the run has ended."""
        figures, notes = self.process.communicate(timeout=LONGEST_SECONDS + 90)
        assert figures, notes
        return json.loads(figures)

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.report()


@contextmanager
def generating(target, rate, seconds=LONGEST_SECONDS, **flags):
    """`wearline load` in a process of its own, from the moment that it starts to send."""
    flags |= {"target": target, "rate": rate, "seconds": seconds}
    command = [sys.executable, "-m", "wearline_service.cli", "load", "--json"]
    command += [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            notes = []
            while not (line := process.stderr.readline()).startswith("Sending"):
                assert line, "".join(notes)
                notes.append(line)
            yield Generator(process)
        finally:
            process.kill()


def generate(target, rate, seconds, **flags):
    with generating(target, rate, seconds, **flags) as generator:
        return generator.report()


@contextmanager
def flooding(server, kind, *flags):
    """h2load repeats one call, at a far lower cost than any gRPC client. It checks nothing."""
    request = cases_of(kind, 1)[0].request
    wire = request.SerializeToString()
    with tempfile.NamedTemporaryFile() as body:
        body.write(struct.pack(">BI", 0, len(wire)) + wire)
        body.flush()
        command = ["h2load", f"--duration={LONGEST_SECONDS}", f"--data={body.name}", *flags]
        command += ["--header=content-type: application/grpc", "--header=te: trailers"]
        command += [f"http://{server.target}/wearline.v1.MaintenanceService/{rpc_of(request)}"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            try:
                yield
            finally:
                process.kill()


def rates(server, seconds):
    """The calls answered and the calls shed each second, by the server's own count."""

    def counts():
        statuses = ("OK", "RESOURCE_EXHAUSTED")
        return [metric(server, "wearline_calls_total", status=status) for status in statuses]

    started, before = time.monotonic(), counts()
    time.sleep(seconds)
    elapsed, after = time.monotonic() - started, counts()
    return [(last - first) / elapsed for first, last in zip(before, after, strict=True)]


def wait_for_calls(server, count, seconds=60):
    """Returns once the server has answered this many more."""
    enough = metric(server, "wearline_calls_total", status="OK") + count

    def has_enough():
        time.sleep(0.1)  # A scrape costs the machine as much as many calls.
        return metric(server, "wearline_calls_total", status="OK") >= enough

    eventually(has_enough, seconds)


@contextmanager
def envoy(first, second):
    """Yields the target of an Envoy that balances calls over two servers."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    template = Template(Path(__file__).with_name("envoy.yaml").read_text())
    config = template.substitute(port=port, first=first.port, second=second.port)
    command = [Path(sys.executable).with_name("envoy"), "--config-yaml", config]
    command += ["--concurrency", "1", "--disable-hot-restart", "--log-level", "error"]
    target = f"127.0.0.1:{port}"
    with subprocess.Popen(command) as process:
        try:
            with grpc.insecure_channel(target) as channel:
                assert _is_serving(channel, timeout=60, wait_for_ready=True), "Envoy did not start."
            yield target
        finally:
            process.kill()


def _is_serving(channel, **options):
    try:
        answer = health_pb2_grpc.HealthStub(channel).Check(
            health_pb2.HealthCheckRequest(), **options
        )
    except grpc.RpcError:
        return False
    return answer.status == health_pb2.HealthCheckResponse.SERVING


def worker_pids(server):
    """Of every worker that has become ready, in order."""
    return [event["worker_pid"] for event in logged(server, "worker_ready")]


def resident_mib(pids):
    lines = (line for pid in pids for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return sum(int(line.split()[1]) for line in lines if line.startswith("VmRSS:")) / 1024


@dataclass
class Vitals:
    health_ms: list[float] = field(default_factory=list)
    health_failures: int = 0
    memory_mib: list[float] = field(default_factory=list)


@contextmanager
def watching(server):
    """Ten times a second, checks health with Kubernetes' timeout of 1 s, and notes the memory."""
    vitals, done = Vitals(), threading.Event()
    pids = [server.pid, *worker_pids(server)]

    def watch():
        with grpc.insecure_channel(server.target) as channel:
            while not done.wait(0.1):
                started = time.perf_counter()
                vitals.health_failures += not _is_serving(channel, timeout=1)
                vitals.health_ms.append(1000 * (time.perf_counter() - started))
                vitals.memory_mib.append(resident_mib(pids))

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield vitals
    finally:
        done.set()
        thread.join()
