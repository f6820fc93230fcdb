"""The bridge's two ports: the webhook, and the probes."""

import socket
import ssl
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from wearline_service.bridge.alertmanager.receiver import new_session
from wearline_service.bridge.alertmanager.webhook import Webhook
from wearline_service.bridge.state import State
from wearline_service.server import security
from wearline_service.server.http_port import following_tls
from wearline_service.server.settings import Settings

Stop = Callable[[], Awaitable[None]]


async def serve_webhook(state: State, bound: socket.socket, settings: Settings) -> None:
    """Until the bridge stops, and the webhooks in flight are answered."""
    tls, tokens = security.rotating_tls(settings, state.log), None
    if settings.token_file is not None:
        tokens = security.Rotating(partial(security.read_digests, settings.token_file), state.log)
    async with new_session() as session:
        route = web.post("/alertmanager", Webhook(state, session, tokens).handle)
        context = None if tls is None else following_tls(tls)
        stop = await _start([route], bound, context, settings.drain_seconds)
        await state.stopping.wait()
        await stop()


async def serve_probes(state: State, bound: socket.socket) -> Stop:
    """They share the event loop with the work, so a frozen bridge fails them."""

    async def metrics(_: web.Request) -> web.Response:
        body = generate_latest(state.metrics.registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def health(_: web.Request) -> web.Response:
        return web.Response(text="alive\n")

    async def readiness(_: web.Request) -> web.Response:
        # Ready without Wearline too, since alerts must then go on undecided.
        if state.stopping.is_set():
            return web.Response(status=503, text="not ready\n")
        return web.Response(text="ready\n")

    pages = {"/metrics": metrics, "/healthz": health, "/readyz": readiness}
    return await _start([web.get(*page) for page in pages.items()], bound, None, 1)


async def _start(
    routes: list[Any], bound: socket.socket, tls: ssl.SSLContext | None, drain_seconds: float
) -> Stop:
    application = web.Application()
    application.add_routes(routes)
    runner = web.AppRunner(
        application, access_log=None, auto_decompress=False, shutdown_timeout=drain_seconds
    )
    await runner.setup()
    await web.SockSite(runner, bound, ssl_context=tls).start()
    return runner.cleanup
