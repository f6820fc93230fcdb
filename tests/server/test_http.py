"""The HTTP port is the same service as the gRPC one, by the rules of the Connect protocol."""

import asyncio
import base64
import gzip
import http.client
import json
import socket
import ssl
import sys
from contextlib import closing
from importlib.resources import files

import pytest
import trustme
from google.protobuf import json_format
from google.rpc import error_details_pb2

from tests.support.scripts import Held, log_lines, scripted, text
from tests.support.servers import eventually, logged, metric
from tests.support.tools import ROOT, run
from wearline import v1
from wearline_service import limits
from wearline_service.rpc.methods import METHODS
from wearline_service.server import security
from wearline_service.server.listener import SERVICE

LIFE = {"lifetime": {"weibull": {"shape": 3, "scale": 1000}}}
PROBLEM = {"problem": {"model": LIFE, "costs": {"preventive": 1, "corrective": 5}}}
PROTO = {"Content-Type": "application/proto"}
SAMPLES = {
    sample["rpc"]: sample["request"]
    for subject in sorted(files("wearline_service.rpc").joinpath("warm_up_requests").iterdir())
    for sample in json.loads(subject.read_text())
}


def post(port, rpc, body, headers=(), method="POST", context=None):
    kind, options = http.client.HTTPConnection, {}
    if context:
        kind, options = http.client.HTTPSConnection, {"context": context}
    with closing(kind("127.0.0.1", port, timeout=30, **options)) as connection:
        body = json.dumps(body) if isinstance(body, dict) else body
        path = rpc if rpc.startswith("/") else f"/{SERVICE}/{rpc}"
        connection.request(
            method, path, body, {"Content-Type": "application/json", **dict(headers)}
        )
        response = connection.getresponse()
        answer, is_json = response.read(), "json" in response.headers["Content-Type"]
        return response.status, json.loads(answer) if is_json else answer, response.headers


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as spare:
        return spare.getsockname()[1]


@pytest.mark.parametrize("rpc", list(METHODS))
def test_each_rpc_answers_as_over_grpc_in_either_spelling_and_in_binary(server, stub, rpc):
    method = METHODS[rpc]
    request = json_format.ParseDict(SAMPLES[rpc], method.request_type())
    expected = getattr(stub, rpc)(request)
    for is_snake in (True, False):
        body = json_format.MessageToJson(request, preserving_proto_field_name=is_snake)
        status, answer, _ = post(server.http_port, rpc, body)
        assert status == 200, answer
        assert json_format.ParseDict(answer, method.response_type()) == expected
    packed = gzip.compress(request.SerializeToString())
    wire = post(server.http_port, rpc, packed, PROTO | {"Content-Encoding": "gzip"})[1]
    assert method.response_type.FromString(wire) == expected


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ({"alerts": [{}, {"probabilty": 1}]}, "alerts[1].probabilty: is not a field. Did you mean"),
        ({"zzz": 1}, "zzz: is not a field. Use: "),
        ({"alerts": [{"probability": "often"}]}, "alerts[0].probability: "),
        ({"alerts": {}}, "alerts: "),
        ({"costs": 7}, "costs: "),
        ({"alerts": [{"probability": 1}]}, "timing"),
        ('{"costs": {}, "costs": {}}', "costs: comes twice"),
        ('{"alerts": [{"id": "\\ud800"}]}', "alerts"),
        ('{"curvePoints": 1e999}', "curvePoints"),
        ("[]", "The request is not a JSON object"),
        ("", "The request is not JSON"),
        (b"\xff", "The request is not JSON in UTF-8"),
        pytest.param("[" * 5000, "The JSON is nested 5,000 deep", id="deep"),
        pytest.param('{"a":' * 9**6, f"and the limit is {limits.JSON_DEPTH}", id="long-and-deep"),
        pytest.param('{"alerts":[' + "{}," * 10**6, "1,000,002 objects and lists", id="many"),
    ],
)
def test_a_bad_body_is_a_400_that_says_where(server, body, said):
    status, error, _ = post(server.http_port, "EvaluateAlert", body)
    assert (status, error["code"]) == (400, "invalid_argument")
    assert said in error["message"]


def test_brackets_in_text_are_no_nesting(server):
    request = {"lifetimes": {"age": [1, 2, 4], "outcome": [1] * 3}, "label": '\\"' + "[" * 100}
    answer = post(server.http_port, "FitModel", request)[1]
    assert answer["model"]["identity"]["label"] == request["label"]


def test_a_refusal_has_its_field_its_id_a_log_line_and_a_count(server):
    before = metric(server, "wearline_calls_total", rpc="FitModel", status="INVALID_ARGUMENT")
    body = {"lifetimes": {"age": [1, -2], "outcome": [1, 1]}}
    _, error, headers = post(server.http_port, "FitModel", body, {"X-Request-Id": "over-http"})
    [detail] = error["details"]
    assert detail["type"] == "google.rpc.BadRequest"
    fault = error_details_pb2.BadRequest.FromString(base64.b64decode(detail["value"] + "=="))
    assert fault.field_violations[0].field == "lifetimes.age[1]"
    assert headers["X-Request-Id"] == "over-http"
    [line] = eventually(lambda: logged(server, "call", request_id="over-http"))
    assert (line["field"], line["caller"]) == ("lifetimes.age[1]", "127.0.0.1")
    after = metric(server, "wearline_calls_total", rpc="FitModel", status="INVALID_ARGUMENT")
    assert after == before + 1


@pytest.mark.parametrize(
    ("rpc", "method", "headers", "status"),
    [
        ("StreamAlerts", "POST", {}, 404),
        ("OptimizePolicy", "PUT", {}, 405),
        ("OptimizePolicy", "POST", {"Content-Type": "text/plain"}, 415),
        ("OptimizePolicy", "POST", {"Content-Encoding": "br"}, 501),
        ("OptimizePolicy", "POST", {"Content-Encoding": "gzip"}, 400),
        ("OptimizePolicy", "POST", {"Connect-Timeout-Ms": "soon"}, 400),
        ("OptimizePolicy", "POST", {"Connect-Protocol-Version": "2"}, 400),
        ("OptimizePolicy", "POST", {"Content-Length": str(limits.MESSAGE_BYTES + 1)}, 429),
        ("OptimizePolicy", "POST", {"Content-Type": "application/json; charset=utf-8"}, 200),
    ],
)
def test_the_protocols_own_errors(server, rpc, method, headers, status):
    assert post(server.http_port, rpc, PROBLEM, headers, method)[0] == status


def test_size_is_limited_after_decompression(server):
    bomb = gzip.compress(b" " * (limits.MESSAGE_BYTES + 1), 1)
    status, error, headers = post(server.http_port, "FitModel", bomb, {"Content-Encoding": "gzip"})
    assert (status, error["code"]) == (429, "resource_exhausted")
    assert "64 MiB" in error["message"]
    assert "Retry-After" not in headers


def test_it_shares_the_lanes_with_grpc_keeps_deadlines_and_drains(capsys):
    held, port = Held(), free_port()

    def send(value, **headers):
        return asyncio.to_thread(post, port, "Script", text(value), PROTO | headers)

    async def scenario():
        async with scripted(held, http_port=port, queue_size=1) as server:
            running = await held.fill_threads(server)
            status, error, _ = await send("long", **{"Connect-Timeout-Ms": "50"})
            assert (status, error["code"]) == (504, "deadline_exceeded")
            waiting = asyncio.create_task(send("long"))
            await server.reaches(3, "wearline_calls_in_flight")
            status, _, headers = await send("long")
            assert (status, headers["Retry-After"]) == (429, "1")
            asyncio.get_running_loop().call_later(0.2, held.release.set)
            for call in running:
                call.cancel()
        assert (await waiting)[0] == 200
        with pytest.raises(ConnectionError):
            await send("quick")

    asyncio.run(scenario())
    assert "DEADLINE_EXCEEDED" in [line["status"] for line in log_lines(capsys)]


def test_certificates_and_tokens_guard_it_name_the_caller_and_rotate(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(security, "REREAD_SECONDS", 0)
    port, token = free_port(), {"Authorization": "Bearer secret"}
    (tmp_path / "token_file").write_text("secret name=hooks")

    def issue():
        authority, context = trustme.CA(), ssl.create_default_context()
        pair = authority.issue_cert("127.0.0.1")
        pair.cert_chain_pems[0].write_to_path(tmp_path / "tls_cert")
        pair.private_key_pem.write_to_path(tmp_path / "tls_key")
        authority.cert_pem.write_to_path(tmp_path / "tls_client_ca")
        authority.configure_trust(context)
        return authority, context

    def status(context, headers=token, rpc="Script", method="POST"):
        try:
            return post(port, rpc, text("quick"), PROTO | headers, method, context)[0]
        except OSError:
            return "no connection"

    def calls():
        assert status(context) == "no connection"
        old = authority.issue_cert("client", common_name="pipeline")
        old.configure_cert(context)
        assert (status(context), status(context, {})) == (200, 401)
        assert [status(context, it, "/openapi.json", "GET") for it in (token, {})] == [200, 401]
        renewed, fresh = issue()
        assert status(context) == "no connection"
        old.configure_cert(fresh)
        assert status(fresh) == "no connection"
        renewed.issue_cert("client").configure_cert(fresh)
        assert status(fresh) == 200

    async def scenario():
        paths = {path.name: str(path) for path in tmp_path.iterdir()}
        async with scripted(lambda request: request, http_port=port, **paths):
            await asyncio.to_thread(calls)

    authority, context = issue()
    asyncio.run(scenario())
    caller = next(line["caller"] for line in log_lines(capsys) if "caller" in line)
    assert "CN=pipeline" in caller
    assert caller.endswith(" hooks")


@pytest.mark.release
def test_the_readmes_curl_call_and_buf_curl(server):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    command = readme[readme.index("\ncurl ") :].partition("```")[0]
    printed = run("sh", "-c", command.replace(":8080", f":{server.http_port}"))
    age = json.loads(printed)["policy"]["ageLimit"]["age"]
    assert age == pytest.approx(502.6, abs=0.1)
    url = f"http://127.0.0.1:{server.http_port}/{SERVICE}/OptimizePolicy"
    printed = run("buf", "curl", "--schema", "protos", "--data", json.dumps(PROBLEM), url)
    assert json.loads(printed)["policy"]["ageLimit"]["age"] == pytest.approx(age)


@pytest.mark.release
def test_a_client_generated_from_the_document_calls_the_server(server, tmp_path):
    document = post(server.http_port, "/openapi.json", None, method="GET")[1]
    assert [path.rpartition("/")[2] for path in document["paths"]] == [
        it.name for it in v1.service_pb2.DESCRIPTOR.services_by_name["MaintenanceService"].methods
        if not it.client_streaming
    ]  # fmt: skip
    assert (
        "wear-out"
        in document["components"]["schemas"]["Weibull"]["properties"]["shape"]["description"]
    )
    (tmp_path / "openapi.json").write_text(json.dumps(document))
    (tmp_path / "config.yaml").write_text("post_hooks: []")
    flags = ["--path=openapi.json", "--config=config.yaml", "--meta=none", "--fail-on-warning"]
    run("openapi-python-client", "generate", *flags, "--output-path=made", cwd=tmp_path)
    code = f"""if True:
        from made import Client, models
        from made.api.default import optimize_policy
        client = Client("http://127.0.0.1:{server.http_port}", httpx_args={{"trust_env": False}})
        body = models.OptimizePolicyRequest.from_dict({PROBLEM})
        print(optimize_policy.sync(client=client, body=body).policy.age_limit.age)
        print(optimize_policy.sync(client=client, body=models.OptimizePolicyRequest()).code)"""
    age, refusal = run(sys.executable, "-c", code, cwd=tmp_path).split()
    assert (float(age), refusal) == (pytest.approx(502.6, abs=0.1), "invalid_argument")
