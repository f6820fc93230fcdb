"""`wearline serve`."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from wearline_service.cli.progress import working
from wearline_service.server.settings import (
    LOG_LEVELS,
    MOST_WORKERS,
    Settings,
    StartError,
    default_workers,
)

_PORT = click.IntRange(0, 65535)


def _setting(name: str, **details: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """The flag and the environment variable for one field of `Settings`."""
    defaults: dict[str, Any] = {"default": getattr(Settings, name, None), "show_default": True}
    return click.option(
        f"--{name.replace('_', '-')}",
        envvar=f"WEARLINE_{name.upper()}",
        show_envvar=True,
        **(defaults | details),
    )


@click.command()
@_setting("host", metavar="HOST", help="Address to listen on, for every port.")
@_setting("port", type=_PORT, metavar="PORT", help="Port for gRPC. 0 picks a free one.")
@_setting("http_port", type=_PORT, metavar="PORT", help="Also serve JSON over HTTP on this port.")
@_setting(
    "metrics_port",
    type=_PORT,
    metavar="PORT",
    help="Port for /metrics, /healthz and /readyz. 0 picks a free one.",
)
@_setting(
    "workers",
    type=click.IntRange(1, MOST_WORKERS),
    default=default_workers,
    show_default="the CPU quota on Linux, or else 1",
    metavar="N",
    help="Worker processes.",
)
@_setting(
    "log_level",
    type=click.Choice(LOG_LEVELS, case_sensitive=False),
    help="Least level to log. At info, each call has a line.",
)
@_setting(
    "drain_seconds",
    type=click.IntRange(0, 3600),
    metavar="SECONDS",
    help="Time for calls in flight to finish after SIGTERM.",
)
@_setting(
    "queue_size",
    type=click.IntRange(1, 100_000),
    metavar="CALLS",
    help="Calls that may wait in each of a worker's queues. More are shed.",
)
@_setting(
    "connection_age_seconds",
    type=click.IntRange(1, 1_000_000),
    metavar="SECONDS",
    help="Age at which a caller is asked to reconnect, which spreads the load.",
)
@_setting(
    "compute_seconds",
    type=click.IntRange(1, 1_000_000),
    metavar="SECONDS",
    help="The most processor time that one call may take, whatever its deadline.",
)
@_setting(
    "worker_memory_mib",
    type=click.IntRange(256, 2**24),
    show_default="its share of the container's limit",
    metavar="MIB",
    help="The memory that each worker stays within.",
)
@_setting("tls_cert", metavar="FILE", help="The server's certificate chain, in PEM. Turns TLS on.")
@_setting("tls_key", metavar="FILE", help="The certificate's key, in PEM.")
@_setting("tls_client_ca", metavar="FILE", help="Require client certificates from these CAs.")
@_setting("token_file", metavar="FILE", help="Require a bearer token from this file, one a line.")
@_setting(
    "allow_unauthenticated",
    is_flag=True,
    help="Listen beyond loopback with neither tokens nor client certificates.",
)
@_setting("otlp_endpoint", metavar="URL", help="Send traces to this OTLP/gRPC collector.")
def serve(**settings: Any) -> None:
    """Run the gRPC server until SIGTERM or Ctrl-C.

    It logs JSON lines to standard error. The line whose event is "ready" gives the ports.

    \b
    Example:
      wearline serve --port 50051 --metrics-port 9464 --workers 4
    """
    from wearline_service.server.supervisor import supervise

    try:
        supervise(Settings(**settings))
    except StartError as error:
        raise click.ClickException(str(error)) from None


@contextmanager
def own_server() -> Iterator[str]:
    """The target of a server on loopback, for a command that was given none."""
    from wearline_service.server.local import local_server

    try:
        with ExitStack() as stack:
            with working("Starting a server. The first start compiles its solvers"):
                server = stack.enter_context(local_server())
            yield server.target
    except StartError as error:
        raise click.ClickException(str(error)) from None
