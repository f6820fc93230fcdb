"""Where a command computes: in its own process, or on the server that its flags name."""

import functools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

import click

import wearline
from wearline.client import DEFAULT_TIMEOUT
from wearline.derived import Derived
from wearline.methods import Request
from wearline.transport import rpc_of
from wearline_service.cli.failures import Locate, command_error, nowhere
from wearline_service.cli.flags import Command, flag_of
from wearline_service.cli.native_output import native_output_dropped
from wearline_service.cli.progress import working

_SECURITY = ("tls", "ca_file", "cert_file", "key_file", "token_file")


_TASKS = {
    "FitModel": "Fitting the model",
    "FitGroups": "Fitting the groups",
    "OptimizeGroups": "Searching for each group's best policy",
    "OptimizePolicy": "Searching for the best policy",
    "EvaluatePolicy": "Evaluating the policy",
    "UpdatePosterior": "Updating the units",
    "EvaluateAlert": "Deciding on the alerts",
    "ForecastFleet": "Forecasting the fleet",
    "PlanWork": "Planning the work",
}


class _ClientWithProgress(wearline.Client):
    def call(self, request: Request, *, timeout: float | None = None) -> Any:
        if isinstance(request, Derived):  # Its message comes back through here.
            return super().call(request, timeout=timeout)
        rpc = rpc_of(request)
        with working(_TASKS[rpc]), native_output_dropped() if rpc == "PlanWork" else nullcontext():
            return super().call(request, timeout=timeout)


@dataclass(frozen=True)
class Connection:
    """The flags that choose a server. With no `target`, calls run in process."""

    target: str | None
    timeout: float
    security: Mapping[str, Any] = field(default_factory=dict)
    """The TLS and token arguments of `wearline.Client`."""

    @contextmanager
    def open(self, locate: Locate = nowhere) -> Iterator[wearline.Client]:
        """A client whose errors end the command, placed by `locate`."""
        try:
            if self.target is None:
                client = _ClientWithProgress.in_process()
            else:
                client = _ClientWithProgress(self.target, timeout=self.timeout, **self.security)
        except wearline.WearlineError as error:
            raise command_error(error, flag_of) from None
        try:
            with client:
                yield client
        except wearline.WearlineError as error:
            raise command_error(error, locate) from None


def connection_options(command: Command) -> Command:
    """Adds the flags that choose a server, and passes them on as `connection`."""

    @click.option("--target", metavar="HOST:PORT", help="The server to call.")
    @click.option(
        "--timeout",
        type=click.FloatRange(min=0, min_open=True),
        default=DEFAULT_TIMEOUT,
        show_default=True,
        metavar="SECONDS",
        help="How long to wait for the server.",
    )
    @click.option("--tls", is_flag=True, help="Use TLS. --ca-file and --cert-file imply it.")
    @click.option("--ca-file", metavar="FILE", help="The authorities to trust, in PEM.")
    @click.option("--cert-file", metavar="FILE", help="Your certificate, for mutual TLS.")
    @click.option("--key-file", metavar="FILE", help="The key of --cert-file.")
    @click.option("--token-file", metavar="FILE", help="A file that holds your bearer token.")
    @functools.wraps(command)
    def run(target: str | None, timeout: float, **arguments: Any) -> None:
        if target is not None and not target.strip():
            raise click.BadParameter("is empty. Give HOST:PORT.", param_hint="--target")
        security = {name: arguments.pop(name) for name in _SECURITY}
        if target is None and any(security.values()):
            raise click.UsageError("TLS and token flags apply to a server. Give --target too.")
        command(connection=Connection(target, timeout, security), **arguments)

    return run
