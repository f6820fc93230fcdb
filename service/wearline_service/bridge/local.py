"""A real bridge in a subprocess, for the example, tests and benchmarks."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from os import environ
from pathlib import Path

from wearline_service.server.local import LocalServer, wait_until_ready


@contextmanager
def local_bridge(
    config: Path, environment: Mapping[str, str] | None = None
) -> Iterator[LocalServer]:
    """Starts `wearline bridge`, waits until it is ready, and stops it on leaving."""
    command = [sys.executable, "-P", "-m", "wearline_service.cli", "bridge", str(config)]
    with tempfile.TemporaryDirectory(prefix="wearline-", ignore_cleanup_errors=True) as folder:
        log_path = Path(folder) / "bridge.log"
        with log_path.open("ab") as log:
            variables = {**environ, **(environment or {})}
            process = subprocess.Popen(command, stdout=log, stderr=log, env=variables)
        try:
            ready = wait_until_ready(process, log_path, 300)
            yield LocalServer(ready.get("port", 0), ready["metrics_port"], log_path, process)
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
            process.kill()
            process.wait()
