"""The alert rules under promtool, and every query against a Prometheus that scrapes a server."""

import json
import math
import re
import socket
import subprocess
import time
from contextlib import closing, suppress
from http.client import HTTPConnection
from urllib.parse import urlencode

import grpc
import numpy as np
import pytest
import trustme
import yaml

import wearline
from tests.support.servers import eventually
from tests.support.tools import ROOT, run
from wearline import v1
from wearline.v1.service_pb2_grpc import MaintenanceServiceStub
from wearline_service.server.local import local_server

pytestmark = pytest.mark.release

FOLDER = ROOT / "deploy/components/monitoring"
AUTHORITY = trustme.CA()
RULE_TESTS = ROOT / "tests/deploy/rules_test.yaml"
DASHBOARD = json.loads((FOLDER / "dashboard.json").read_text())
RULES, BRIDGE_RULES = (
    group["rules"] for group in yaml.safe_load((FOLDER / "rules.yaml").read_text())["groups"]
)


def test_each_alert_fires_when_it_should():
    run("promtool", "check", "rules", "--lint-fatal", FOLDER / "rules.yaml")
    run("promtool", "test", "rules", RULE_TESTS)
    cases = yaml.safe_load(RULE_TESTS.read_text())["tests"]
    checks = [check for case in cases for check in case.get("alert_rule_test", [])]
    fired = {check["alertname"] for check in checks if check["exp_alerts"]}
    assert fired == {rule["alert"] for rule in RULES + BRIDGE_RULES}


@pytest.fixture
def small_server(tmp_path):
    """With TLS, so that it has a certificate's expiry to export."""
    AUTHORITY.cert_pem.write_to_path(tmp_path / "ca.pem")
    pair = tmp_path / "pair.pem"
    AUTHORITY.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pair)
    with local_server(
        arguments=["--queue-size=1", f"--tls-cert={pair}", f"--tls-key={pair}"]
    ) as running:
        yield running


@pytest.fixture
def prometheus(small_server, tmp_path):
    """A function that calls the HTTP API of a Prometheus which scrapes `small_server`."""
    target = {"targets": [f"127.0.0.1:{small_server.metrics_port}"], "labels": {"namespace": "a"}}
    scrape = {"job_name": "wearline", "scrape_interval": "250ms", "static_configs": [target]}
    (tmp_path / "prometheus.yaml").write_text(yaml.safe_dump({"scrape_configs": [scrape]}))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def ask(path, **parameters):
        with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
            connection.request("GET", f"/api/v1/{path}?{urlencode(parameters)}")
            response = connection.getresponse()
            body = response.read()
        assert response.status == 200, (parameters, body)
        return json.loads(body)["data"]

    def has_scraped():
        with suppress(ConnectionError, AssertionError):
            return ask("query", query="up == 1")["result"]

    command = ["prometheus", "--config.file=prometheus.yaml", "--storage.tsdb.path=data"]
    command += [f"--web.listen-address=127.0.0.1:{port}", "--log.level=warn"]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        try:
            eventually(has_scraped)
            yield ask
        finally:
            process.kill()


def do_everything_that_is_counted(target, ca_file):
    """A decision, a fit that fails, and more fits at once than the queue holds."""
    with wearline.Client(target, ca_file=ca_file) as client:
        client.evaluate_alerts(
            probability=0.7,
            remaining_life=v1.Normal(mean=20, sd=5),
            time_to_visit=v1.Uniform(low=1, high=3),
            corrective_cost=9,
            proactive_cost=4,
        )
        with pytest.raises(wearline.WearlineError):
            client.fit_lifetimes(age=[5, 8, 9], failed=[0, 0, 0])
    ages = np.random.default_rng(1).weibull(2, 100_000).tolist()
    request = v1.FitModelRequest(lifetimes={"age": ages, "outcome": ["OUTCOME_FAILED"] * len(ages)})
    with grpc.secure_channel(target, grpc.ssl_channel_credentials(ca_file.read_bytes())) as channel:
        fit = MaintenanceServiceStub(channel).FitModel
        for call in [fit.future(request, timeout=60) for _ in range(16)]:
            assert call.code() in (grpc.StatusCode.OK, grpc.StatusCode.RESOURCE_EXHAUSTED)


def test_every_query_finds_data(small_server, prometheus, tmp_path):
    def finds_data(query):
        query = re.sub(r"\$(job|namespace)\b", ".*", query).replace("$__rate_interval", "1m")
        rows = prometheus("query", query=query)["result"]
        return any(math.isfinite(float(row["value"][1])) for row in rows)

    empty = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
    # A rule without its threshold must give a number. INTERNAL cannot be had on demand.
    empty += [
        re.sub(r"(>|==) [\d.]+|or absent\(.*\)", "", rule["expr"]).replace("INTERNAL", "OK")
        for rule in RULES
    ]
    deadline = time.monotonic() + 30
    while empty and time.monotonic() < deadline:
        do_everything_that_is_counted(small_server.target, tmp_path / "ca.pem")
        time.sleep(0.3)
        empty = [query for query in empty if not finds_data(query)]
    assert empty == []

    for variable in DASHBOARD["templating"]["list"]:
        if variable["type"] == "query":
            name, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
            assert prometheus(f"label/{label}/values", **{"match[]": name})
    for panel in DASHBOARD["panels"]:
        for target in panel["targets"]:
            names = re.findall(r"wearline_\w+", target["expr"])
            for label in re.findall(r"{{(\w+)}}", target["legendFormat"]):
                assert prometheus(f"label/{label}/values", **{"match[]": names[0]}), panel["title"]
