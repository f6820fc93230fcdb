"""The metrics port. It runs in the supervisor, so it never waits behind a worker's calls."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.registry import Collector


@contextmanager
def serving_probes(
    bound: socket.socket, metrics: Collector, is_ready: Callable[[], bool]
) -> Iterator[None]:
    """Answers /metrics, /healthz and /readyz on a bound socket, from background threads."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10  # An idle connection must not hold its thread for ever.

        def do_GET(self) -> None:
            match self.path.partition("?")[0]:
                case "/metrics":
                    self.reply(HTTPStatus.OK, generate_latest(metrics), CONTENT_TYPE_PLAIN_0_0_4)
                case "/healthz":
                    self.reply(HTTPStatus.OK, b"alive\n")
                case "/readyz" if is_ready():
                    self.reply(HTTPStatus.OK, b"ready\n")
                case "/readyz":
                    self.reply(HTTPStatus.SERVICE_UNAVAILABLE, b"not ready\n")
                case _:
                    self.reply(HTTPStatus.NOT_FOUND, b"Try /metrics, /healthz or /readyz.\n")

        def reply(self, status: HTTPStatus, body: bytes, kind: str = "text/plain") -> None:
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def handle(self) -> None:
            with suppress(ConnectionError):
                super().handle()

        def log_message(self, format: str, *args: Any) -> None:
            """Probes come every few seconds, and would bury the log."""

    with ThreadingTCPServer(("", 0), Handler, bind_and_activate=False) as server:
        server.socket.close()
        server.socket = bound
        server.daemon_threads = True
        bound.listen()
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
