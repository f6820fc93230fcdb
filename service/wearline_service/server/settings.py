"""How a server is set up. Light to import, so that the command line's help answers at once."""

import math
import os
import socket
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

LOG_LEVELS = ("debug", "info", "warning", "error")
MOST_WORKERS = 256
_SUPERVISOR_MIB = 64
SPREADS_CONNECTIONS = sys.platform == "linux" and hasattr(socket, "SO_REUSEPORT")
"""Whether workers that share a port each get some of its connections."""


def cpu_quota(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """The cores that this process may use. `os.cpu_count` ignores a container's limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = min(cores or 1, MOST_WORKERS)
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):  # v2, then v1
        try:
            quota, period = map(
                int, " ".join((cgroup / n).read_text("ascii") for n in names).split()
            )
        except (OSError, ValueError):  # No such file, or a quota of "max".
            continue
        if quota > 0:
            return min(cores, math.ceil(quota / period))
    return cores


def default_workers() -> int:
    return cpu_quota() if SPREADS_CONNECTIONS else 1


def memory_share_mib(workers: int, cgroup: Path = Path("/sys/fs/cgroup")) -> int | None:
    """Each worker's part of a container's memory limit, if there is one."""
    for name in ("memory.max", "memory/memory.limit_in_bytes"):  # v2, then v1
        with suppress(OSError, ValueError):  # No such file, or a limit of "max".
            if (limit := int((cgroup / name).read_text("ascii"))) < 2**60:  # v1's way to say "max".
                return max(((limit >> 20) - _SUPERVISOR_MIB) // workers, 1)
    return None


@dataclass(frozen=True)
class Settings:
    """The flags of `wearline serve`, with their defaults."""

    host: str = "127.0.0.1"
    port: int = 50051
    metrics_port: int = 9464
    http_port: int | None = None
    workers: int = field(default_factory=default_workers)
    log_level: str = "info"
    drain_seconds: int = 20
    """How long calls in flight may take to finish once the server is told to stop."""
    queue_size: int = 128
    """How many calls may wait in each of a worker's lanes."""
    connection_age_seconds: int = 300
    compute_seconds: int = 300
    """The most processor time that one call may take."""
    worker_memory_mib: int | None = None
    tls_cert: str | None = None
    tls_key: str | None = None
    tls_client_ca: str | None = None
    token_file: str | None = None
    allow_unauthenticated: bool = False
    otlp_endpoint: str | None = None


class StartError(Exception):
    """The server could not start. The message tells the operator why, and what to do."""


def address(host: str, port: int) -> str:
    """`host:port`, with an IPv6 host in brackets."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
