"""The asyncio client. `wearline.requests` defines its methods' arguments."""

import asyncio
from collections.abc import AsyncIterable, Iterable, Sequence
from typing import Any, Self, Unpack

from wearline import requests, v1
from wearline.client import (
    DEFAULT_CONNECTIONS,
    DEFAULT_RETRIES,
    DEFAULT_TARGET,
    DEFAULT_TIMEOUT,
    checked_timeout,
)
from wearline.credentials import Bearer, Certificates, File
from wearline.derived import Derived
from wearline.errors import WearlineError
from wearline.in_process import transports
from wearline.keywords import spelled_out
from wearline.methods import Request, awaitable_method
from wearline.requests.alerts import AlertSettings, alert_settings
from wearline.results import (
    AlertDecisions,
    AlertHistoryFit,
    ClassifierFit,
    Evaluation,
    Forecast,
    HazardsFit,
    JumpFit,
    LifetimeFit,
    Optimum,
    UnitUpdates,
    UsageFit,
    WienerFit,
)
from wearline.retries import Attempts
from wearline.streaming import DEFAULT_IN_FLIGHT, AsyncDecisionStream, Conversation
from wearline.transport import (
    AsyncGrpcTransport,
    AsyncTransport,
    Endpoint,
    rpc_of,
)


class AsyncClient:
    """`Client` for asyncio, with the same arguments and methods. Use it on one event loop."""

    def __init__(
        self,
        target: str | Sequence[str] | AsyncTransport = DEFAULT_TARGET,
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
            target = AsyncGrpcTransport(endpoint)
        self._transport = target

    @classmethod
    def in_process(cls) -> Self:
        """`Client.in_process`. Calls run on threads, and cancelling one stops its work."""
        _, awaitable = transports()
        return cls(awaitable(), timeout=None)

    fit_lifetimes = awaitable_method(requests.fit_lifetimes, LifetimeFit)
    fit_histories = awaitable_method(requests.fit_histories, HazardsFit)
    fit_inspection_log = awaitable_method(requests.fit_inspection_log, HazardsFit)
    fit_wiener_paths = awaitable_method(requests.fit_wiener_paths, WienerFit)
    fit_usage_log = awaitable_method(requests.fit_usage_log, UsageFit)
    fit_jump_paths = awaitable_method(requests.fit_jump_paths, JumpFit)
    fit_labelled_features = awaitable_method(requests.fit_labelled_features, ClassifierFit)
    fit_alert_history = awaitable_method(requests.fit_alert_history, AlertHistoryFit)
    optimize_policy = awaitable_method(requests.optimize_policy, Optimum)
    evaluate_policy = awaitable_method(requests.evaluate_policy, Evaluation)
    evaluate_alerts = awaitable_method(requests.evaluate_alerts, AlertDecisions)
    update_posterior = awaitable_method(requests.update_posterior, UnitUpdates)
    forecast_fleet = awaitable_method(requests.forecast_fleet, Forecast)

    @spelled_out
    def stream_alerts(
        self,
        alerts: Iterable[v1.Alert] | AsyncIterable[v1.Alert],
        *,
        max_in_flight: int = DEFAULT_IN_FLIGHT,
        **settings: Unpack[AlertSettings],
    ) -> AsyncDecisionStream:
        """`Client.stream_alerts`, for `async for`.

        Args:
            alerts: Any iterable or asynchronous iterable of `wearline.alert(...)`.
            max_in_flight: The most alerts taken from `alerts` whose decisions you have not had.
            **settings
        """
        terms = (alert_settings(**settings), max_in_flight, self._timeout, self._retries)
        return AsyncDecisionStream(Conversation(self._transport.open_stream, *terms), alerts)

    async def call(self, request: Request, *, timeout: float | None = None) -> Any:
        """Sends any request message, and returns its RPC's response message."""
        if isinstance(request, Derived):
            with request.placing_errors():
                return request.with_warnings(await self.call(request.message, timeout=timeout))
        rpc = rpc_of(request)
        attempts = Attempts(checked_timeout(timeout) or self._timeout, self._retries)
        while True:
            try:
                return await self._transport.send(rpc, request, attempts.time_left())
            except WearlineError as error:
                await asyncio.sleep(attempts.pause_after(error))

    async def close(self) -> None:
        await self._transport.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()
