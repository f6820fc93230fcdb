"""A worker's HTTP port: the unary RPCs, through the same gate and lanes as over gRPC."""

import asyncio
import os
import socket
import ssl
import tempfile
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from importlib.resources import files
from pathlib import Path
from time import monotonic
from weakref import WeakKeyDictionary

from aiohttp import web

from wearline_service.server.certificates import Tls
from wearline_service.server.codecs import BINARY, JSON
from wearline_service.server.gate import Gate
from wearline_service.server.http_call import AbortedError, Code, HttpCall, error_response
from wearline_service.server.security import Rotating
from wearline_service.server.settings import Settings
from wearline_service.server.unary import Unary

_CODECS = {"application/json": JSON, "application/proto": BINARY}


class HttpPort:
    def __init__(self, settings: Settings, gate: Gate, paths: Mapping[str, Unary]) -> None:
        self._settings, self._gate, self._paths = settings, gate, paths
        self._opened = WeakKeyDictionary[object, float]()

    async def start(self, tls: Rotating[Tls] | None) -> Callable[[], Awaitable[None]]:
        """Gives the function that drains it."""
        settings = self._settings
        server = web.Server(
            self._serve,
            handler_cancellation=True,
            auto_decompress=False,
            access_log=None,
            keepalive_timeout=settings.connection_age_seconds,
        )
        runner = web.ServerRunner(server, shutdown_timeout=None)
        await runner.setup()

        async def drain() -> None:
            with suppress(TimeoutError):
                await asyncio.wait_for(runner.cleanup(), settings.drain_seconds or 0.1)

        await web.TCPSite(
            runner,
            settings.host,
            settings.http_port,
            ssl_context=None if tls is None else following_tls(tls),
            reuse_port=hasattr(socket, "SO_REUSEPORT"),
            backlog=1024,
        ).start()
        return drain

    async def _serve(self, request: web.BaseRequest) -> web.StreamResponse:
        call = HttpCall(request)
        try:
            try:
                response = await self._route(request, call)
            except AbortedError as refusal:
                response = refusal.response
            except TimeoutError:
                response = error_response(Code.DEADLINE_EXCEEDED, "The call's time ran out.")
                response.headers.extend(call.headers)
            age = monotonic() - self._opened.setdefault(request.task, monotonic())
            if age > self._settings.connection_age_seconds:
                response.force_close()  # Callers reconnect, and so find new workers and replicas.
            with suppress(ConnectionError):
                await response.prepare(request)
                await response.write_eof()
            return response
        finally:
            call.done(None)

    async def _route(self, request: web.BaseRequest, call: HttpCall) -> web.Response:
        path = request.raw_path.partition("?")[0]
        if path == "/openapi.json" and request.method in ("GET", "HEAD"):
            await self._gate.require_token(call)
            document = files(__package__).joinpath("openapi.json").read_bytes()
            return web.Response(body=document, content_type="application/json")
        if (unary := self._paths.get(path)) is None:
            problem = f"There is no such RPC here. POST to one of: {', '.join(self._paths)}."
            return error_response(Code.UNIMPLEMENTED, problem, status=404)
        if request.method != "POST":
            return error_response(Code.UNIMPLEMENTED, "Use POST.", [("Allow", "POST")], 405)
        kind = request.headers.get("Content-Type", "").partition(";")[0].strip().lower()
        if (codec := _CODECS.get(kind)) is None:
            kinds = ", ".join(_CODECS)
            problem = f"Content-Type: is not supported. Use one of: {kinds}."
            return error_response(Code.UNIMPLEMENTED, problem, [("Accept-Post", kinds)], 415)
        if request.headers.get("Expect", "").lower() == "100-continue":
            await request.writer.write(b"HTTP/1.1 100 Continue\r\n\r\n")  # Or curl waits a second.
            request.writer.output_size = 0
        serving = self._gate.serve(unary.method.name, call, partial(unary.respond, codec))
        left = call.time_remaining()
        answer = await (serving if left is None else asyncio.wait_for(serving, left or 1e-6))
        return web.Response(body=answer, headers=(("Content-Type", kind), *call.headers))


def following_tls(tls: Rotating[Tls]) -> ssl.SSLContext:
    """Each handshake takes the files of that moment."""

    def before_handshake(connection: ssl.SSLObject, *_: object) -> None:
        connection.context = _context(tls.current())

    context = _context(tls.current())
    context.sni_callback = before_handshake
    return context


@lru_cache(maxsize=1)
def _context(tls: Tls) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    # A resumed session would pass over a change of authorities.
    context.num_tickets, context.options = 0, context.options | ssl.OP_NO_TICKET
    # `ssl` reads only files, and those on disk may have gone bad since they were checked.
    pair = tls.key + b"\n" + tls.certificate
    if hasattr(os, "memfd_create"):
        with os.fdopen(os.memfd_create("tls"), "wb", buffering=0) as file:
            file.write(pair)
            context.load_cert_chain(f"/proc/self/fd/{file.fileno()}")
    else:
        with tempfile.TemporaryDirectory() as private:
            Path(private, "pair").write_bytes(pair)
            context.load_cert_chain(Path(private, "pair"))
    if tls.client_ca is not None:
        context.verify_mode = ssl.CERT_REQUIRED
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # As gRPC trusts them.
        context.load_verify_locations(cadata=tls.client_ca.decode("ascii", "ignore"))
    return context
