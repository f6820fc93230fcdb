"""The webhook's handler. Alertmanager retries only a 5xx, so whatever may pass is one of those."""

import asyncio
import zlib
from collections import Counter
from collections.abc import Callable
from http import HTTPStatus

import aiohttp
from aiohttp import web

from wearline_service.bridge import limits
from wearline_service.bridge.alertmanager.notification import Notification
from wearline_service.bridge.decide import decide
from wearline_service.bridge.state import OutageError, State
from wearline_service.server.security import Rotating, digest

_TOO_LARGE = f"The body is over {limits.WEBHOOK_BYTES >> 20} MiB. Send smaller groups."


class _RefusedError(Exception):
    def __init__(self, status: HTTPStatus, text: str, cause: str = "request") -> None:
        super().__init__(text)
        self.status, self.cause = status, cause


class Webhook:
    def __init__(
        self,
        state: State,
        session: aiohttp.ClientSession,
        tokens: Rotating[dict[bytes, str]] | None,
    ) -> None:
        self._state, self._session, self._tokens = state, session, tokens
        self._held: dict[int, int] = {}
        """The bytes of each request in flight."""
        state.metrics.in_flight.set_function(lambda: len(self._held))

    async def handle(self, request: web.Request) -> web.Response:
        def hold(size: int) -> None:
            self._held[id(request)] = size
            if (
                len(self._held) > limits.WEBHOOKS_IN_FLIGHT
                or sum(self._held.values()) > limits.BYTES_IN_FLIGHT
            ):
                text = "The bridge is full. Try again."
                raise _RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, text, "overload")

        try:
            self._admit(request)
            hold(0)
            await self._pass_on(await _read(request, hold))
        except _RefusedError as refusal:
            self._state.fail(refusal.cause, str(refusal))
            is_unknown = refusal.status is HTTPStatus.UNAUTHORIZED
            headers = {"WWW-Authenticate": "Bearer"} if is_unknown else None
            return web.Response(status=refusal.status, text=f"{refusal}\n", headers=headers)
        except OutageError as outage:
            return web.Response(status=HTTPStatus.SERVICE_UNAVAILABLE, text=f"{outage}\n")
        except Exception:
            self._state.fail("internal", "A webhook met a bug.")
            return web.Response(status=HTTPStatus.INTERNAL_SERVER_ERROR, text="See the log.\n")
        finally:
            self._held.pop(id(request), None)
        return web.Response(text="ok\n")

    def _admit(self, request: web.Request) -> None:
        if self._tokens is not None:
            scheme, _, token = request.headers.get("Authorization", "").partition(" ")
            if scheme.lower() != "bearer" or digest(token.strip()) not in self._tokens.current():
                raise _RefusedError(HTTPStatus.UNAUTHORIZED, "Send a known bearer token.")
        # A web page cannot send this type to another site unasked.
        if request.content_type != "application/json":
            text = "Send Content-Type: application/json."
            raise _RefusedError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, text)

    async def _pass_on(self, notification: Notification) -> None:
        state = self._state
        decisions = await decide(state, notification.firing, explain=True)
        destination = state.plan.destination
        assert destination is not None
        body = notification.passed_on(decisions, destination.table.dismissed == "mark")
        if body and (problem := await destination.send(self._session, body)):
            raise _RefusedError(HTTPStatus.BAD_GATEWAY, problem, "receiver")
        outcomes = Counter(decision.action for decision in decisions)
        outcomes += Counter(resolved=notification.resolved, truncated=notification.truncated)
        for outcome, count in outcomes.items():
            state.metrics.alerts.labels("alertmanager", outcome).inc(count)
        state.log.info("webhook", passed_on=body is not None, **outcomes)


async def _read(request: web.Request, hold: Callable[[int], None]) -> Notification:
    encoding = request.headers.get("Content-Encoding", "identity").lower()
    if encoding not in ("identity", "gzip"):
        raise _RefusedError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send it plain, or with gzip.")
    received = bytearray()
    try:
        async with asyncio.timeout(limits.WEBHOOK_READ_SECONDS):
            async for chunk in request.content.iter_any():
                received += chunk
                if len(received) > limits.WEBHOOK_BYTES:
                    raise _RefusedError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, _TOO_LARGE)
                hold(len(received))
    except (OSError, web.RequestPayloadError):
        text = f"The body was not whole in {limits.WEBHOOK_READ_SECONDS} s. Send it again."
        raise _RefusedError(HTTPStatus.SERVICE_UNAVAILABLE, text) from None
    body = _unzipped(received) if encoding == "gzip" else bytes(received)
    hold(len(body))
    try:
        return Notification(body)
    except ValueError as error:
        raise _RefusedError(HTTPStatus.BAD_REQUEST, str(error)) from None


def _unzipped(packed: bytearray) -> bytes:
    unpacker = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)
    try:
        body = unpacker.decompress(packed, limits.WEBHOOK_BYTES + 1)
    except zlib.error:
        body = b""
    if len(body) > limits.WEBHOOK_BYTES:
        raise _RefusedError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, _TOO_LARGE)
    if not unpacker.eof or unpacker.unused_data:
        raise _RefusedError(HTTPStatus.BAD_REQUEST, "The body is not one whole gzip stream.")
    return body
