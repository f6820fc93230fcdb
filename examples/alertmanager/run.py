"""Made-up alerts go through a real Alertmanager and a bridge to a receiver, all on loopback.

It uses the two files beside it, with free ports in place of theirs.
"""

import json
import queue
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from wearline_service.bridge.local import local_bridge

HERE = Path(__file__).parent
ALERTS = [
    {
        "labels": {"alertname": "PumpWear", "unit": unit},
        "annotations": {"probability": probability, "planned_visit_in": days},
    }
    for unit, probability, days in [
        ("pump-1", "0.02", "20"),
        ("pump-2", "0.7", "2"),
        ("pump-3", "0.9", "40"),
        ("pump-4", "high", "10"),
    ]
]
received = queue.Queue()


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        received.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


def start_alertmanager(stack, program, folder, bridge_port):
    config = (HERE / "alertmanager.yml").read_text().replace(":9466", f":{bridge_port}")
    (folder / "alertmanager.yml").write_text(config)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [program, "--config.file=alertmanager.yml", "--storage.path=data"]
    command += [f"--web.listen-address=127.0.0.1:{port}", "--log.level=error"]
    command += ["--cluster.listen-address="]  # No gossip port.
    stack.callback(stack.enter_context(subprocess.Popen(command, cwd=folder)).terminate)
    return port


def post(port, alerts):
    for _ in range(300):  # Until it has started.
        with suppress(ConnectionError), closing(HTTPConnection("127.0.0.1", port, 10)) as api:
            headers = {"Content-Type": "application/json"}
            api.request("POST", "/api/v2/alerts", json.dumps(alerts), headers)
            if api.getresponse().status == 200:
                return
        time.sleep(0.1)
    sys.exit("Alertmanager did not take the alerts.")


def show_next():
    message = received.get(timeout=60)
    print(f"The receiver gets a {message['status']} group:")
    for alert in sorted(message["alerts"], key=lambda alert: alert["labels"]["unit"]):
        said = alert["annotations"]
        action, reason = said.get("wearline_action", "resolved"), said.get("wearline_reason", "")
        print(f"  {alert['labels']['unit']}  {action:9}  {reason}".rstrip())


def main():
    program = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")
    if program is None:
        sys.exit("Alertmanager is not on the PATH. On Debian, install prometheus-alertmanager.")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        receiver = stack.enter_context(HTTPServer(("127.0.0.1", 0), Receiver))
        threading.Thread(target=receiver.serve_forever, daemon=True).start()
        stack.callback(receiver.shutdown)
        config = (HERE / "bridge.toml").read_text().replace(":9467", f":{receiver.server_port}")
        (folder / "bridge.toml").write_text(f"{config}[listen]\nport = 0\nmetrics_port = 0\n")
        bridge = stack.enter_context(local_bridge(folder / "bridge.toml"))
        port = start_alertmanager(stack, program, folder, bridge.port)

        print("Four pumps raise alerts. That of pump-1 is not worth acting on.")
        post(port, ALERTS)
        show_next()
        print("The alerts end.")
        post(port, [alert | {"endsAt": datetime.now(UTC).isoformat()} for alert in ALERTS])
        show_next()


if __name__ == "__main__":
    main()
