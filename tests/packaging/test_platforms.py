"""The fallbacks for Windows and macOS, on Linux with what those lack hidden."""

import io
import os
import signal
import socket
import subprocess
import sys

import pyarrow as pa
import pytest

import wearline
from tests.support.servers import eventually, logged, metric, running_first
from tests.support.tools import ROOT, run
from wearline import v1
from wearline_service.cli import main
from wearline_service.cli.reading import parquet
from wearline_service.server import ports, settings
from wearline_service.server.local import local_server


@pytest.fixture
def windows(tmp_path):
    code = (ROOT / "tests/packaging/like_windows.py").read_text()
    return running_first(code, tmp_path) | {"PYTHONWARNDEFAULTENCODING": "1"}


def wearline_command(environment, *arguments):
    command = [sys.executable, "-m", "wearline_service.cli", *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, timeout=600)


def test_the_command_line_computes_in_process_and_prints_any_name(windows, tmp_path):
    rows = [f"Насос-{age},{age},{int(age % 3 > 0)}" for age in range(100, 140)]
    table = tmp_path / "насосы.csv"
    table.write_text("\n".join(["unit,age,failed", *rows]), encoding="utf-8")
    costs = ["--preventive-cost=1", "--corrective-cost=50"]
    done = wearline_command(windows, "advise", table, *costs, "--out", tmp_path / "advice")
    assert done.returncode == 0, done.stderr
    assert "Насос-138" in done.stdout.decode()


def test_an_encoding_that_was_asked_for_is_kept_and_loses_nothing(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    main._print_any_text()
    print("é ≥", end="", flush=True)
    assert sys.stdout.buffer.getvalue() == b"\xe9 \\u2265"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_one_worker_serves_counts_and_stops(stop, windows):
    with local_server(environment=windows) as server, wearline.Client(server.target) as client:
        client.optimize_policy(v1.Exponential(rate=1), preventive_cost=1, corrective_cost=5)
        eventually(lambda: metric(server, "wearline_calls_total", status="OK") == 1)
        if stop == signal.SIGINT:
            load = ["load", f"--target={server.target}", "--rate=20", "--seconds=0.2"]
            done = wearline_command(windows, *load)
            assert done.returncode == 0, done.stderr
        server.process.send_signal(stop)
        assert server.process.wait(30) == (0 if stop == signal.SIGINT else -stop)
        assert not logged(server, "worker_killed")

        def is_closed():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", server.port))

        eventually(is_closed)


def test_workers_need_a_port_that_they_can_share(windows):
    done = wearline_command(windows, "serve", "--workers=2", "--port=0", "--metrics-port=0")
    assert (done.returncode, b"--workers: got 2" in done.stderr) == (1, True)


def test_off_linux_one_worker_is_the_default_and_has_the_port_to_itself(monkeypatch):
    for module in (settings, ports):
        monkeypatch.setattr(module, "SPREADS_CONNECTIONS", False)
    assert settings.Settings().workers == 1
    with ports.reserve_for_workers("127.0.0.1", 0) as port:
        socket.create_server(("127.0.0.1", port)).close()


def test_parquet_times_need_no_table_of_zones():
    times = pa.array([86_400], pa.timestamp("s", "No/Such_Zone"))
    assert parquet._texts(times) == ["1970-01-02 00:00:00Z"]


@pytest.mark.release
@pytest.mark.parametrize("platform", ["windows", "aarch64-apple-darwin", "x86_64-apple-darwin"])
def test_every_dependency_has_a_wheel(platform, monkeypatch):
    monkeypatch.setenv("MACOSX_DEPLOYMENT_TARGET", "14.0")
    flags = [f"--python-platform={platform}", "--python-version=3.11", "--only-binary=:all:"]
    pins = run("uv", "pip", "compile", "pyproject.toml", "--extra=otel", *flags)
    assert "numba==" in pins
    assert ("uvloop==" in pins) == (platform != "windows")
