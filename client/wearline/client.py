"""The blocking client, and its base. `wearline.requests` defines its methods' arguments."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, Self, TypeVar, Unpack

from wearline import requests, v1
from wearline.advice import steps
from wearline.credentials import Bearer, Certificates, File
from wearline.derived import Derived
from wearline.errors import WearlineError, invalid
from wearline.groups import requests as group_requests
from wearline.groups import steps as group_steps
from wearline.in_process import transports
from wearline.keywords import spelled_out
from wearline.kinds.table import FitMethods
from wearline.methods import Method, PolicyMethod, Procedure, Request
from wearline.requests.alerts import AlertSettings, alert_settings
from wearline.results import AlertDecisions, Evaluation, Forecast, Optimum, UnitUpdates
from wearline.results.groups import GroupOptima, ModelSet
from wearline.results.plans import WorkPlan
from wearline.retries import Attempts
from wearline.streaming import DEFAULT_IN_FLIGHT, Conversation, DecisionStream
from wearline.transport import AsyncTransport, Endpoint, GrpcTransport, Transport, rpc_of

DEFAULT_TARGET = "127.0.0.1:50051"
DEFAULT_TIMEOUT = 60.0
DEFAULT_RETRIES = 5
DEFAULT_CONNECTIONS = 8

AnyTransport = TypeVar("AnyTransport", bound=Transport | AsyncTransport)


def checked_timeout(timeout: float | None) -> float | None:
    if timeout is not None and not 0 < timeout < math.inf:
        raise invalid("timeout", f"got {timeout}. Give seconds above 0, or None for no limit.")
    return timeout


class BaseClient(FitMethods, Generic[AnyTransport]):
    """What `Client` and `AsyncClient` share: their arguments, and a method for each RPC."""

    _connect: Callable[[Endpoint], AnyTransport]

    def __init__(
        self,
        target: str | Sequence[str] | AnyTransport = DEFAULT_TARGET,
        *,
        timeout: float | None = DEFAULT_TIMEOUT,
        retries: int = DEFAULT_RETRIES,
        connections: int = DEFAULT_CONNECTIONS,
        tls: bool = False,
        ca_file: File | None = None,
        cert_file: File | None = None,
        key_file: File | None = None,
        token: str | None = None,
        token_file: File | None = None,
    ) -> None:
        self._timeout = checked_timeout(timeout)
        self._retries = retries
        if isinstance(target, Sequence):
            certificates = Certificates(tls, ca_file, cert_file, key_file)
            targets = [target] if isinstance(target, str) else target
            endpoint = Endpoint(targets, connections, certificates, Bearer(token, token_file))
            target = self._connect(endpoint)
        self._transport: AnyTransport = target

    optimize_policy = PolicyMethod(requests.optimize_policy, Optimum)
    evaluate_policy = Method(requests.evaluate_policy, Evaluation)
    evaluate_alerts = Method(requests.evaluate_alerts, AlertDecisions)
    update_posterior = Method(requests.update_posterior, UnitUpdates)
    forecast_fleet = Method(requests.forecast_fleet, Forecast)
    plan_work = Method(requests.plan_work, WorkPlan)
    advise = Procedure(steps.advise)
    fit_groups = Method(group_requests.fit_groups, ModelSet)
    optimize_groups = Method(group_requests.optimize_groups, GroupOptima)
    update_groups = Procedure(group_steps.update_groups)
    forecast_groups = Procedure(group_steps.forecast_groups)
    advise_groups = Procedure(group_steps.advise_groups)


class Client(BaseClient[Transport]):
    """Calls a Wearline server. Make one and share it: it is safe to use from many threads.

    Args:
        target: The server's "host:port", a list of them, or a transport of your own.
        timeout: The seconds that a call may take, retries included. None for no limit.
        retries: How many times to try again while the server is unavailable or full.
        connections: The most connections to each address. They open as calls overlap.
        tls: Whether to use TLS. `ca_file` and `cert_file` turn it on too.
        ca_file: The authorities to trust, in PEM. By default, gRPC's public roots.
        cert_file: This client's certificate, in PEM, for mutual TLS.
        key_file: The key of `cert_file`.
        token: A bearer token.
        token_file: A file whose first token is sent. It is read again as it changes.
    """

    _connect = GrpcTransport

    @classmethod
    def in_process(cls) -> Self:
        """A client that computes in this process: no server, no socket and no timeout.

        It needs the `wearline` package, not only `wearline-client`.
        """
        blocking, _ = transports()
        return cls(blocking(), timeout=None)

    @spelled_out
    def stream_alerts(
        self,
        alerts: Iterable[v1.Alert],
        *,
        max_in_flight: int = DEFAULT_IN_FLIGHT,
        **settings: Unpack[AlertSettings],
    ) -> DecisionStream:
        """Yields one decision for each alert, in order, and carries on through server restarts.

        Args:
            alerts: Any iterable of `wearline.alert(...)`. Another thread iterates over it.
            max_in_flight: The most alerts taken from `alerts` whose decisions you have not had.
            **settings
        """
        terms = (alert_settings(**settings), max_in_flight, self._timeout, self._retries)
        return DecisionStream(Conversation(self._transport.open_stream, *terms), alerts)

    def call(self, request: Request, *, timeout: float | None = None) -> Any:
        """Sends any request message, and returns its RPC's response message."""
        if isinstance(request, Derived):
            with request.placing_errors():
                return request.with_warnings(self.call(request.message, timeout=timeout))
        rpc = rpc_of(request)
        attempts = Attempts(checked_timeout(timeout) or self._timeout, self._retries)
        while True:
            try:
                return self._transport.send(rpc, request, attempts.time_left())
            except WearlineError as error:
                time.sleep(attempts.pause_after(error))

    def close(self) -> None:
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
