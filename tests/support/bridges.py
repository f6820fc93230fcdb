"""Configurations, webhooks and a receiver, for a bridge on loopback."""

import json
import socket
import threading
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.streams import alerts

# The same terms as `tests.support.streams.SETTINGS`.
TERMS = """
remaining_life.weibull = { shape = 2, scale = 30 }
time_to_visit.uniform = { low = 1, high = 4 }
costs = { corrective = 6000, proactive = 1500, combined = 900, false_alarm = 600 }
"""
ROUTE = f'[[route]]\nname = "pumps"{TERMS}'
ALERT_TOPICS = 'alerts = { topic = "alerts", decisions = "decisions" }'


def write_config(folder, target, *tables, top="", listen="", service=""):
    """Replaces the file in one step, as a running bridge may be reading it."""
    text = f'{top}\n[service]\ntarget = "{target}"\n{service}\n'
    text += f"[listen]\nport = 0\nmetrics_port = 0\n{listen}\n" + "\n".join(tables)
    (folder / "next.toml").write_text(text)
    return (folder / "next.toml").replace(folder / "bridge.toml")


def kafka_table(cluster, topics=ALERT_TOPICS, session_ms=2000):
    """The mock takes about a session's timeout for each rebalance."""
    return f"""[kafka]
brokers = "{cluster.brokers}"
dead_letters = "dead"
properties = {{ "session.timeout.ms" = {session_ms}, "heartbeat.interval.ms" = 200 }}
{topics}
"""


def kafka_alerts(count):
    text = '{{"id": "{0.id}", "probability": {0.probability}, "planned_visit_in": {0.planned_visit_in}}}'  # noqa: E501
    return [(each.id, text.format(each)) for each in alerts(count)]


@contextmanager
def silent_port():
    """A port that is ours, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def alert(unit, probability, status="firing", **labels):
    return {
        "status": status,
        "labels": {"alertname": "PumpWear", "unit": unit, **labels},
        "annotations": {"probability": str(probability)},
        "startsAt": "2026-01-05T08:00:00Z",
        "fingerprint": unit,
    }


def group(*alerts, **more):
    return {"version": "4", "groupKey": "{}:{}", "status": "firing", "alerts": alerts, **more}


def post(bridge, body, connection=None, **headers):
    """The status and text of the answer to a webhook."""
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    headers = {"Content-Type": "application/json"} | {
        name.replace("_", "-"): value for name, value in headers.items()
    }
    with closing(connection or HTTPConnection("127.0.0.1", bridge.port, timeout=60)) as opened:
        opened.request("POST", "/alertmanager", body, headers)
        response = opened.getresponse()
        return response.status, response.read().decode()


class Receiver(ThreadingHTTPServer):
    """Keeps each message that it takes. `wait` is called before each answer."""

    request_queue_size = 256

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.table = f'[receiver]\nurl = "http://127.0.0.1:{self.server_port}/hook"\n'
        self.reset()

    def reset(self):
        self.messages, self.requests, self.status, self.wait = [], [], 200, lambda: None
        self.take = lambda body: self.messages.append(json.loads(body))


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, size = self.server, int(self.headers["Content-Length"])
        with suppress(ConnectionError):
            if len(body := self.rfile.read(size)) < size:
                return
            server.requests.append((self.path, self.headers["Authorization"]))
            server.wait()
            if server.status == 200:
                server.take(body)
            self.send_response(server.status)
            self.send_header("Location", "/elsewhere")
            self.send_header("Content-Length", "0")
            self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiving():
    with Receiver() as receiver:
        threading.Thread(target=receiver.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield receiver
        finally:
            receiver.shutdown()
