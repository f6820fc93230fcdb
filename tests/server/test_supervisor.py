"""`wearline serve` as real processes."""

import os
import signal
import socket

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from tests.support.servers import eventually, get, logged, metric
from wearline import v1
from wearline.v1.service_pb2_grpc import MaintenanceServiceStub
from wearline_service.server import ports
from wearline_service.server.local import local_server
from wearline_service.server.settings import StartError

SERVICE = "wearline.v1.MaintenanceService"
FIT = v1.FitModelRequest(lifetimes={"age": [3, 5, 6, 9], "outcome": ["OUTCOME_FAILED"] * 4})


def fit_on_a_new_connection(server):
    with grpc.insecure_channel(server.target, [("grpc.use_local_subchannel_pool", 1)]) as channel:
        return MaintenanceServiceStub(channel).FitModel(FIT, timeout=30)


def worker_pids(server):
    return [line["worker_pid"] for line in logged(server, "worker_ready")]


def is_closed(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) != 0


def test_probes(server):
    assert [get(server, path)[0] for path in ("/healthz", "/readyz?x", "/")] == [200, 200, 404]


@pytest.mark.parametrize("service", ["", SERVICE])
def test_grpc_health(channel, service):
    request = health_pb2.HealthCheckRequest(service=service)
    reply = health_pb2_grpc.HealthStub(channel).Check(request, timeout=30)
    assert reply.status == reply.SERVING


def test_reflection_describes_the_service(channel):
    database = ProtoReflectionDescriptorDatabase(channel)
    assert SERVICE in database.get_services()
    [service] = database.FindFileContainingSymbol(SERVICE).service
    assert "FitModel" in [method.name for method in service.method]


def test_a_call_is_logged_under_its_request_id(server, stub):
    stub.FitModel(FIT, metadata=[("x-request-id", "supervisor-test")], timeout=30)
    [line] = eventually(lambda: logged(server, "call", request_id="supervisor-test"))
    assert (line["rpc"], line["status"]) == ("FitModel", "OK")


@pytest.mark.parametrize(("flag", "port"), [("--port", "port"), ("--metrics-port", "metrics_port")])
def test_another_servers_port_is_refused(server, flag, port):
    taken = getattr(server, port)
    with (
        pytest.raises(StartError, match=f"127.0.0.1:{taken}: .* choose another {flag}"),
        local_server(arguments=[f"{flag}={taken}"]),
    ):
        pass


def test_a_port_is_held_before_any_worker_listens():
    with (
        ports.reserve_for_workers("127.0.0.1", 0) as held,
        pytest.raises(StartError, match="choose another --port"),
        ports.reserve_for_workers("127.0.0.1", held),
    ):
        pass


def test_a_worker_that_cannot_start_stops_the_server(tmp_path):
    (tmp_path / "grpc_reflection.py").write_text("raise ImportError('a broken install')")
    with (
        pytest.raises(StartError, match=r"(?s)a broken install.*A worker stopped while starting"),
        local_server(environment={"PYTHONPATH": str(tmp_path)}),
    ):
        pass


def test_counts_outlast_a_killed_worker_and_sigterm_drains():
    with local_server(workers=2) as server:

        def fits():
            return metric(server, "wearline_calls_total", rpc="FitModel", status="OK")

        for _ in range(30):
            fit_on_a_new_connection(server)
        eventually(lambda: len(logged(server, "call")) == 30)
        assert {line["pid"] for line in logged(server, "call")} == set(worker_pids(server))
        assert fits() == 30

        os.kill(worker_pids(server)[0], signal.SIGKILL)
        eventually(lambda: logged(server, "worker_died"))
        assert (fits(), get(server, "/readyz")[0]) == (30, 200)
        eventually(lambda: len(worker_pids(server)) == 3)
        for _ in range(10):
            fit_on_a_new_connection(server)
        eventually(lambda: fits() == 40)
        assert metric(server, "wearline_worker_restarts_total") == 1
        assert metric(server, "wearline_workers_ready") == 2

        with grpc.insecure_channel(server.target) as channel:
            watch = health_pb2_grpc.HealthStub(channel).Watch(health_pb2.HealthCheckRequest())
            assert next(watch).status == health_pb2.HealthCheckResponse.SERVING
            # A stopped worker keeps the server draining while the test looks at it.
            MaintenanceServiceStub(channel).FitModel(FIT, metadata=[("x-request-id", "watcher")])
            [call] = eventually(lambda: logged(server, "call", request_id="watcher"))
            [other] = set(worker_pids(server)[1:]) - {call["pid"]}
            os.kill(other, signal.SIGSTOP)
            server.process.terminate()
            assert next(watch).status == health_pb2.HealthCheckResponse.NOT_SERVING
            assert (get(server, "/readyz")[0], get(server, "/healthz")[0]) == (503, 200)
            os.kill(other, signal.SIGCONT)
        assert server.process.wait(30) == 0
        assert len(logged(server, "worker_died")) == 1
        assert not logged(server, "worker_killed")


def test_restarts_back_off_and_workers_exit_with_the_supervisor():
    with local_server() as server:
        for deaths in (1, 2):
            os.kill(worker_pids(server)[-1], signal.SIGKILL)
            eventually(lambda: get(server, "/readyz")[0] == 503)
            eventually(lambda deaths=deaths: len(worker_pids(server)) > deaths)
        assert [line["restart_in_seconds"] for line in logged(server, "worker_died")] == [0.1, 0.2]
        assert not is_closed(server.port)
        server.process.kill()
        eventually(lambda: is_closed(server.port))


def test_a_stopped_servers_ports_can_be_taken_at_once():
    with local_server() as first:
        fit_on_a_new_connection(first)
        get(first, "/readyz")
        first.process.send_signal(signal.SIGINT)
        assert first.process.wait(30) == 0
    arguments = [f"--port={first.port}", f"--metrics-port={first.metrics_port}"]
    with local_server(arguments=[*arguments, "--log-level=error"]) as second:
        assert second.port == first.port
        assert fit_on_a_new_connection(second).HasField("model")
        assert not logged(second, "call")
