import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from wearline_service.cli.main import main
from wearline_service.server import supervisor
from wearline_service.server.settings import Settings, cpu_quota


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000\n"}, 8),
        ({"cpu.max": "250000 100000\n"}, 3),
        ({"cpu.max": "10000 100000\n"}, 1),
        ({"cpu.max": "6400000 100000\n"}, 8),
        ({"cpu/cpu.cfs_quota_us": "200000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 8),
    ],
)
def test_cpu_quota_follows_the_container(files, cores, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


def test_a_flag_beats_a_variable_which_beats_the_default(monkeypatch):
    given = []
    monkeypatch.setattr(supervisor, "supervise", given.append)
    environment = {
        "WEARLINE_PORT": "1",
        "WEARLINE_METRICS_PORT": "2",
        "WEARLINE_LOG_LEVEL": "ERROR",
    }
    CliRunner().invoke(main, ["serve", "--port", "3"], env=environment, catch_exceptions=False)
    assert given == [Settings(port=3, metrics_port=2, log_level="error")]


@pytest.mark.parametrize("word", ["false", "0", "no", "off", "", "true", "1"])
def test_only_a_true_word_turns_authentication_off(word, monkeypatch):
    given = []
    monkeypatch.setattr(supervisor, "supervise", given.append)
    CliRunner().invoke(main, ["serve"], env={"WEARLINE_ALLOW_UNAUTHENTICATED": word})
    assert given[0].allow_unauthenticated is (word in ("true", "1"))


def test_a_bad_variable_is_named():
    result = CliRunner().invoke(main, ["serve"], env={"WEARLINE_WORKERS": "0"})
    assert result.exit_code == 2
    assert "WEARLINE_WORKERS" in result.output


def test_the_supervisor_loads_no_models_and_no_grpc():
    code = "import sys, wearline_service.server.supervisor; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "wearline_service.server.supervisor" in loaded
    assert not {"grpc", "numba", "numpy", "scipy"} & set(loaded)
