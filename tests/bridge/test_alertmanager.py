"""A real bridge between a sender of webhooks and a receiver."""

import gzip
import json
import re
import ssl
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPSConnection

import pytest
import trustme

from tests.support.bridges import (
    ROUTE,
    TERMS,
    alert,
    group,
    post,
    receiving,
    silent_port,
    write_config,
)
from tests.support.servers import eventually, get, logged, metric
from tests.support.streams import SETTINGS
from tests.support.tools import ROOT
from wearline import v1
from wearline.messages import to_json
from wearline_service.bridge import limits
from wearline_service.bridge.local import local_bridge

ROUTES = f"""
[[route]]
name = "fans"
match = {{ alertname = ["FanWear", "FanNoise"], site = 7 }}
model = "fans.json"
fields = {{ score = "value", unit = "fan" }}
contract = {{ repair_time = 2, downtime_price = 50 }}
{TERMS}
{ROUTE}
match.alertname = "PumpWear"
"""


def fan_model(highest):
    table = {"score": [0, 10], "probability": [0, highest]}
    return v1.Model(identity={"id": "edited"}, predictor={"calibration": {"isotonic": table}})


@pytest.fixture(scope="module")
def running(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bridge")
    (folder / "fans.json").write_text(to_json(fan_model(1)))
    with receiving() as receiver, silent_port() as port:
        config = write_config(folder, server.target, receiver.table, ROUTES)
        # A proxy that refuses, which loopback must not go through.
        proxy = {"http_proxy": f"http://127.0.0.1:{port}", "no_proxy": "", "NO_PROXY": ""}
        with local_bridge(config, proxy) as bridge:
            yield bridge, receiver, folder


@pytest.fixture
def bridge(running):
    return running[0]


@pytest.fixture
def receiver(running):
    running[1].reset()
    return running[1]


def said(message, key="action"):
    alerts = message["alerts"]
    return {each["fingerprint"]: each["annotations"].get(f"wearline_{key}") for each in alerts}


def test_alerts_worth_acting_on_go_on_with_the_clients_figures(bridge, receiver, client):
    fan = alert("fan", "", alertname="FanNoise", site="7", fan="fan-3", value="8")
    soon = alert("soon", 0.7, planned_visit_in="2")
    sent = group(alert("low", 0.02), fan, soon, orgId=1, commonLabels={})
    assert post(bridge, sent)[0] == 200
    (message,) = receiver.messages
    assert said(message, "route") == {"fan": "fans", "soon": "pumps"}
    assert said(message, "unit") == {"fan": "fan-3", "soon": "soon"}
    expected = [
        *client.evaluate_alerts(
            score=8,
            model=fan_model(1),
            repair_time=2,
            downtime_price=50,
            explain=True,
            **SETTINGS,
        ),
        *client.evaluate_alerts(probability=0.7, planned_visit_in=2, explain=True, **SETTINGS),
    ]
    assert expected[0].model_id
    assert said(message, "model_id") == {"fan": expected[0].model_id, "soon": None}
    for got, given, wanted in zip(message["alerts"], (fan, soon), expected, strict=True):
        notes = got["annotations"]
        assert got == given | {"annotations": notes | given["annotations"]}
        assert all(isinstance(value, str) for value in notes.values())
        assert notes["wearline_action"] == wanted.action
        assert notes["wearline_reason"] == wanted.explanation
        assert float(notes["wearline_dispatch_cost"]) == pytest.approx(wanted.dispatch.cost)
        assert float(notes["wearline_saving"]) == pytest.approx(wanted.value_of_information)
        assert ("wearline_combine_cost" in notes) == (wanted.combine is not None)
    assert [message[key] for key in ("version", "groupKey", "orgId")] == ["4", "{}:{}", 1]


def test_a_repeat_goes_on_again_the_same(bridge, receiver):
    sent = group(alert("a", 0.9, site="x"), alert("b", 0.8, site="x"), alert("c", 0, site="y"))
    assert [post(bridge, sent)[0], post(bridge, sent)[0]] == [200, 200]
    first, second = receiver.messages
    assert first == second
    assert first["commonLabels"] == {"alertname": "PumpWear", "site": "x"}
    assert first["commonAnnotations"]["wearline_action"] == "dispatch"
    assert "wearline_unit" not in first["commonAnnotations"]


@pytest.mark.parametrize(
    ("alerts", "truncated", "status", "actions"),
    [
        ([alert("a", 0.01)], 0, None, None),
        ([], 0, None, None),
        ([alert("a", 0.01, "resolved")], 0, "resolved", {"a": None}),
        ([alert("a", 0.01), alert("b", 0.9, "resolved")], 0, "resolved", {"b": None}),
        ([alert("a", 0.9), alert("b", 0, "resolved")], 0, "firing", {"a": "dispatch", "b": None}),
        ([alert("a", 0.01)], 3, "firing", {"a": "dismiss"}),
        ([alert("a", 0.01), alert("b", 0.9)], 3, "firing", {"b": "dispatch"}),
    ],
)
def test_groups(bridge, receiver, alerts, truncated, status, actions):
    assert post(bridge, group(*alerts, truncatedAlerts=truncated))[0] == 200
    got = [(each["status"], said(each), each["truncatedAlerts"]) for each in receiver.messages]
    assert got == ([(status, actions, truncated)] if status else [])


def test_a_bad_alert_goes_on_undecided_and_spoils_no_other(bridge, receiver):
    bad = ["NaN", "+Inf", "1e999", "0,5", "1_0", "1.5", ""]
    before = metric(bridge, "wearline_bridge_alerts_total", outcome="undecided")
    alerts = [*(alert(f"#{text}", text) for text in bad), alert("other", 1, alertname="Disk")]
    post(bridge, group(*alerts, {"fingerprint": "bare", "labels": None}, alert("good", 0.9)))
    (message,) = receiver.messages
    assert list(said(message).values()) == ["undecided"] * 9 + ["dispatch"]
    reasons = said(message, "reason")
    assert all(reasons[f"#{text}"].startswith("probability: ") for text in bad)
    assert reasons["other"].startswith("No route")
    assert metric(bridge, "wearline_bridge_alerts_total", outcome="undecided") == before + 9


def test_an_alerts_text_stays_text_and_chooses_nothing(bridge, receiver):
    text = '"}\n{{ .Labels }} <b>\u2028=1+1 \U0001f527'
    with receiving() as other:
        url = f"http://127.0.0.1:{other.server_port}/"
        sent = alert(text, text, url=url, model=url) | {"generatorURL": url}
        sent["annotations"] |= {"wearline_action": "dismiss", "wearline_saving": "9"}
        post(bridge, group(sent, externalURL=url, receiver=url))
        assert other.requests == []
    (message,) = receiver.messages
    assert message["alerts"][0]["labels"] == sent["labels"]
    assert (said(message), said(message, "saving")) == ({text: "undecided"}, {text: None})
    assert all(map(json.loads, bridge.log_path.read_text().splitlines()))


@pytest.mark.parametrize("status", [307, 400, 429, 500])
def test_whatever_the_receiver_does_not_take_is_retried(bridge, receiver, status):
    receiver.status = status
    assert post(bridge, group(alert("a", 0.9))) == (502, f"The receiver answered {status}.\n")
    assert receiver.requests == [("/hook", None)]


def padded(size):
    return json.dumps(group()).encode().ljust(size)


def nested(depth):
    return b'{"alerts": [], "x": ' + b"[" * (depth - 1) + b"]" * (depth - 1) + b"}"


GZIP = {"Content_Encoding": "gzip"}
BODIES = {
    "largest": (lambda: padded(limits.WEBHOOK_BYTES), {}, 200),
    "too large": (lambda: padded(limits.WEBHOOK_BYTES + 1), {}, 413),
    "largest unpacked": (lambda: gzip.compress(padded(limits.WEBHOOK_BYTES), 1), GZIP, 200),
    "too large unpacked": (lambda: gzip.compress(padded(limits.WEBHOOK_BYTES + 1), 1), GZIP, 413),
    "cut gzip": (lambda: gzip.compress(padded(0))[:-4], GZIP, 400),
    "other encoding": (lambda: padded(0), {"Content_Encoding": "deflate"}, 415),
    "a form": (lambda: padded(0), {"Content_Type": "text/plain"}, 415),
    "deepest": (lambda: nested(limits.WEBHOOK_DEPTH), {}, 200),
    "too deep": (lambda: nested(limits.WEBHOOK_DEPTH + 1), {}, 400),
    "far too deep": (lambda: nested(50_000), {}, 400),
    "too many": (lambda: group(*[{}] * limits.WEBHOOK_BRACKETS), {}, 400),
    "not UTF-8": (lambda: b'{"alerts": [], "x": "\xff"}', {}, 400),
    "empty": (bytes, {}, 400),
    "a list": (list, {}, 400),
    "bad labels": (lambda: group({"labels": 3}), {}, 400),
}


@pytest.mark.parametrize("name", BODIES)
def test_bodies_at_and_past_each_limit(bridge, name):
    body, headers, status = BODIES[name]
    assert post(bridge, body(), **headers)[0] == status


@pytest.mark.parametrize(("count", "size"), [(limits.WEBHOOKS_IN_FLIGHT, 0), (4, 8 * 2**20)])
def test_a_full_bridge_asks_for_a_retry_and_answers_only_after_delivery(
    bridge, receiver, count, size
):
    release, body = threading.Event(), json.dumps(group(alert("a", 0.9))).encode().ljust(size)
    receiver.wait = lambda: release.wait(30)
    with ThreadPoolExecutor(count) as pool:
        try:
            held = [pool.submit(post, bridge, body) for _ in range(count)]
            eventually(lambda: len(receiver.requests) == count)
            assert post(bridge, group())[0] == 503
            assert [get(bridge, page)[0] for page in ("/healthz", "/readyz")] == [200, 200]
            assert not any(each.done() for each in held)
        finally:
            release.set()
    assert {each.result()[0] for each in held} == {200}
    assert metric(bridge, "wearline_bridge_webhooks_in_flight") == 0


def test_files_are_reloaded_and_a_bad_one_leaves_the_old_serving(running, receiver, server):
    bridge, _, folder = running

    def probability():
        post(bridge, group(alert("a", "", alertname="FanWear", site="7", value="9")))
        return said(receiver.messages[-1], "probability")["a"]

    def is_refused(words):
        return any(words in each["problem"] for each in logged(bridge, "reload_refused"))

    (folder / "fans.json").write_text(to_json(fan_model(7)))
    eventually(lambda: is_refused("route[0].model.predictor.calibration"))
    assert (probability(), metric(bridge, "wearline_bridge_config_ok")) == ("0.9", 0)
    write_config(folder, server.target, receiver.table, ROUTES, listen="drain_seconds = 1")
    eventually(lambda: is_refused("listen: cannot change"))
    (folder / "fans.json").write_text(to_json(fan_model(0.5)))
    write_config(folder, server.target, receiver.table, ROUTES)
    eventually(lambda: logged(bridge, "reloaded"))
    assert (probability(), metric(bridge, "wearline_bridge_config_ok")) == ("0.45", 1)


def test_with_tls_tokens_and_no_service(tmp_path):
    """Alerts go on undecided, and then, after a reload that needs no service, are retried."""
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    (tmp_path / "in").write_text("a-test-token\n")
    (tmp_path / "out").write_text("another-test-token\n")
    more = {"listen": "tls_cert = 'pem'\ntls_key = 'pem'\ntoken_file = 'in'"}
    more["service"] = "timeout_seconds = 0.2"

    def send(token="a-test-token", status="firing"):
        connection = HTTPSConnection("127.0.0.1", bridge.port, context=trust, timeout=60)
        sent = group(alert("a", 0.01, status))
        return post(bridge, sent, connection, Authorization=f"Bearer {token}")[0]

    with receiving() as receiver, silent_port() as port:
        parts = tmp_path, f"127.0.0.1:{port}", receiver.table + "token_file = 'out'", ROUTE
        with local_bridge(write_config(*parts, **more)) as bridge:
            assert [send("unknown"), send()] == [401, 200]
            (message,) = receiver.messages
            assert (said(message), said(message, "cause")) == ({"a": "undecided"}, {"a": "service"})
            assert receiver.requests == [("/hook", "Bearer another-test-token")]
            write_config(*parts, top="on_failure = 'retry'", **more)
            eventually(lambda: logged(bridge, "reloaded"))
            assert (send(), len(receiver.messages)) == (503, 1)

            receiver.wait = lambda: (
                bridge.process.terminate(),
                eventually(lambda: logged(bridge, "stopping")),
            )
            assert send(status="resolved") == 200  # It needs no service, and outlasts SIGTERM.
            assert bridge.process.wait(30) == 0
            assert "test-token" not in bridge.log_path.read_text()


def test_the_rules_and_the_manual_name_the_metrics_that_there_are(bridge):
    served = set(
        re.findall(r"^# TYPE (wearline_\w+(?<!_created)) ", get(bridge, "/metrics")[1], re.M)
    )
    rules, manual = (
        set(re.findall(r"wearline_bridge_\w+", (ROOT / path).read_text()))
        for path in ("deploy/components/monitoring/rules.yaml", "docs/bridge.md")
    )
    assert rules < served == manual


@pytest.mark.release
def test_the_example_goes_from_a_real_alertmanager_to_the_receiver():
    command = [sys.executable, ROOT / "examples/alertmanager/run.py"]
    printed = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
    assert re.findall(r"(pump-\d)  (\w+)", printed.stdout) == [
        ("pump-2", "combine"),
        ("pump-3", "dispatch"),
        ("pump-4", "undecided"),
        *((f"pump-{number}", "resolved") for number in range(1, 5)),
    ]
    assert re.findall(r"gets a (\w+) group", printed.stdout) == ["firing", "resolved"]
