"""A real server in a subprocess on loopback, for the demo, tests and benchmarks."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearline_service.server.settings import StartError, address

_HOST = "127.0.0.1"
_STOP_SECONDS = 10


@dataclass(frozen=True)
class LocalServer:
    """A running server on loopback."""

    port: int
    metrics_port: int
    log_path: Path
    process: subprocess.Popen[bytes]
    http_port: int | None = None

    @property
    def target(self) -> str:
        return address(_HOST, self.port)

    @property
    def pid(self) -> int:
        """The supervisor's process id."""
        return self.process.pid


@contextmanager
def local_server(
    workers: int = 1,
    *,
    arguments: Sequence[str] = (),
    environment: Mapping[str, str] | None = None,
    start_seconds: float = 300,
) -> Iterator[LocalServer]:
    """Starts `wearline serve` on free ports, waits until it is ready, and stops it on leaving.

    `arguments` are further flags. `WEARLINE_*` variables count only if given in `environment`.
    The log is deleted on leaving.
    """
    command = [sys.executable, "-P", "-m", "wearline_service.cli", "serve", f"--host={_HOST}"]
    command += ["--port=0", "--metrics-port=0", f"--workers={workers}", *arguments]
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("WEARLINE_")}
    with tempfile.TemporaryDirectory(prefix="wearline-", ignore_cleanup_errors=True) as folder:
        log_path = Path(folder) / "server.log"
        with log_path.open("ab") as log:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**inherited, **(environment or {})},
            )
        try:
            ready = wait_until_ready(process, log_path, start_seconds)
            ports = ready["port"], ready["metrics_port"]
            yield LocalServer(*ports, log_path, process, ready["http_port"])
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_STOP_SECONDS)
            process.kill()
            process.wait()
            _delete_once_closed(log_path)


def _delete_once_closed(path: Path) -> None:
    """On Windows the supervisor ends at once, and its worker holds the log until it has drained."""
    deadline = time.monotonic() + _STOP_SECONDS
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return path.unlink(missing_ok=True)
        time.sleep(0.02)
    return None


def log_events(log_path: Path) -> Iterator[dict[str, Any]]:
    """The log's JSON lines so far. Skips a half-written line, and what gRPC's core prints."""
    for line in log_path.read_text("utf-8", "replace").splitlines():
        if line.startswith("{"):
            with suppress(json.JSONDecodeError):
                yield json.loads(line)


def wait_until_ready(
    process: subprocess.Popen[bytes], log_path: Path, seconds: float
) -> dict[str, Any]:
    deadline = time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline:
        for event in log_events(log_path):
            if event.get("event") == "ready":
                return event
        time.sleep(0.02)
    fact = f"was not ready in {seconds:g} s" if process.poll() is None else "stopped while starting"
    end = log_path.read_text("utf-8", "replace")[-4000:]
    raise StartError(f"The local server {fact}. Its log ends:\n{end}")
