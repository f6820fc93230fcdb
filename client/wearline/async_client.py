"""The asyncio client. `wearline.requests` defines its methods' arguments."""

import asyncio
from collections.abc import AsyncIterable, Iterable
from typing import Any, Self, Unpack

from wearline import v1
from wearline.client import BaseClient, checked_timeout
from wearline.derived import Derived
from wearline.errors import WearlineError
from wearline.in_process import transports
from wearline.keywords import spelled_out
from wearline.methods import Request
from wearline.requests.alerts import AlertSettings, alert_settings
from wearline.retries import Attempts
from wearline.streaming import DEFAULT_IN_FLIGHT, AsyncDecisionStream, Conversation
from wearline.transport import AsyncGrpcTransport, AsyncTransport, rpc_of


class AsyncClient(BaseClient[AsyncTransport]):
    """`Client` for asyncio, with the same arguments and methods. Use it on one event loop."""

    _connect = AsyncGrpcTransport

    @classmethod
    def in_process(cls) -> Self:
        """`Client.in_process`. Calls run on threads, and cancelling one stops its work."""
        _, awaitable = transports()
        return cls(awaitable(), timeout=None)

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
