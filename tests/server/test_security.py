import asyncio
import json

import grpc
import pytest
import trustme
from click.testing import CliRunner
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

import wearline
from tests.support.scripts import log_lines, scripted
from tests.support.servers import eventually
from wearline import credentials, v1
from wearline.tokens import tokens_in
from wearline_service.cli.main import main
from wearline_service.server import security
from wearline_service.server.local import local_server
from wearline_service.server.settings import Settings, StartError

Code = grpc.StatusCode
TOKEN = "first-secret"


def issue(folder):
    """Writes a new authority, a server's and a client's pair, and a token file."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    for name in ("server", "client"):
        pair = authority.issue_cert("127.0.0.1")
        pair.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
        pair.private_key_pem.write_to_path(folder / f"{name}.key")
    (folder / "tokens").write_text(TOKEN)
    return folder


def arguments_in(folder):
    names = {"ca_file": "ca.pem", "cert_file": "client.pem", "key_file": "client.key"}
    return {key: folder / name for key, name in {**names, "token_file": "tokens"}.items()}


def flags(values):
    return [f"--{key.replace('_', '-')}={value}" for key, value in values.items()]


def settings_in(folder):
    names = {"tls_cert": "server.pem", "tls_key": "server.key", "tls_client_ca": "ca.pem"}
    return {key: str(folder / name) for key, name in {**names, "token_file": "tokens"}.items()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return issue(tmp_path_factory.mktemp("secrets"))


@pytest.fixture(scope="module")
def guarded(folder):
    with local_server(arguments=flags(settings_in(folder))) as running:
        yield running


def status(client):
    try:
        client.optimize_policy(v1.Exponential(rate=1), preventive_cost=1, corrective_cost=5)
    except wearline.WearlineError as error:
        return error.code
    return Code.OK


def status_with(server, **arguments):
    with wearline.Client(server.target, retries=0, **arguments) as client:
        return status(client)


def test_each_missing_or_wrong_credential_is_refused(guarded, folder, tmp_path):
    ours, theirs = arguments_in(folder), arguments_in(issue(tmp_path))
    assert status_with(guarded, **ours) is Code.OK
    assert status_with(guarded, token=TOKEN) is Code.UNAVAILABLE
    for change, code in [
        ({"token_file": None}, Code.UNAUTHENTICATED),
        ({"token_file": None, "token": "wrong-secret"}, Code.UNAUTHENTICATED),
        ({"cert_file": None, "key_file": None}, Code.UNAVAILABLE),
        ({"cert_file": theirs["cert_file"], "key_file": theirs["key_file"]}, Code.UNAVAILABLE),
        ({"ca_file": theirs["ca_file"]}, Code.UNAVAILABLE),
    ]:
        assert status_with(guarded, **ours | change) is code, change
    assert "-secret" not in guarded.log_path.read_text()


def test_health_needs_no_token_but_reflection_does(guarded, folder):
    pems = [(folder / name).read_bytes() for name in ("ca.pem", "client.key", "client.pem")]
    with grpc.secure_channel(guarded.target, grpc.ssl_channel_credentials(*pems)) as channel:
        reply = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        assert reply.status == reply.SERVING
        ask = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo
        requests = [reflection_pb2.ServerReflectionRequest(list_services="")]
        assert ask(iter(requests)).code() is Code.UNAUTHENTICATED
        [reply] = ask(iter(requests), metadata=[("authorization", f"bearer {TOKEN}")])
        assert reply.list_services_response.service


def test_the_command_line_connects_and_names_a_bad_flag(guarded, folder, tmp_path):
    table = tmp_path / "request.json"
    table.write_text(
        json.dumps({"lifetimes": {"age": [1, 2, 4], "outcome": ["OUTCOME_FAILED"] * 3}})
    )

    def run(**changes):
        values = {"target": guarded.target, **arguments_in(folder), **changes}
        given = {key: value for key, value in values.items() if value}
        return CliRunner().invoke(main, ["call", "FitModel", str(table), *flags(given)])

    assert run().exit_code == 0
    assert run(token_file=None).exit_code == 4
    assert "--ca-file: has no certificate" in run(ca_file=table).output
    assert "Give --target" in run(target=None).output


def test_certificates_and_tokens_rotate_under_a_running_client(guarded, folder, monkeypatch):
    monkeypatch.setattr(credentials, "REREAD_SECONDS", 0)
    with wearline.Client(guarded.target, retries=0, **arguments_in(folder)) as client:
        issue(folder)
        (folder / "tokens").write_text("second-secret\r\n", encoding="utf-16")
        ours = arguments_in(folder)
        eventually(lambda: status_with(guarded, **ours) is Code.OK)
        eventually(lambda: status(client) is Code.OK)
    old = ours | {"token_file": None, "token": TOKEN}
    assert status_with(guarded, **old) is Code.UNAUTHENTICATED
    (folder / "tokens").write_text(TOKEN)
    eventually(lambda: status_with(guarded, **old) is Code.OK)


def test_a_broken_token_file_leaves_the_last_good_one(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(security, "REREAD_SECONDS", 0)
    file = tmp_path / "tokens"
    file.write_text(TOKEN)

    async def scenario():
        async with scripted(lambda request: request, token_file=str(file)) as server:
            file.write_text("")
            for token, code in [(TOKEN, Code.OK), ("", Code.UNAUTHENTICATED)]:
                call = server.call("quick", metadata=[("authorization", f"Bearer {token}")])
                assert await call.code() is code

    asyncio.run(scenario())
    assert [line["event"] for line in log_lines(capsys)].count("rotation_failed") == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_token_files_from_any_editor(encoding):
    assert [*tokens_in("a\r\n\r\n# old\r\n b \r\n".encode(encoding))] == ["a", "b"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tls_key": None}, "needs both"),
        ({"tls_cert": None, "tls_key": None}, "needs both"),
        ({"tls_key": "client.key"}, "matching pair"),
        ({"tls_cert": "absent"}, "--tls-cert: cannot be read"),
        ({"tls_client_ca": "tokens"}, "--tls-client-ca: has no certificate"),
        ({"token_file": "ca.pem"}, "--token-file: line 1 is not a token"),
    ],
)
def test_bad_files_stop_the_start(changes, message, folder):
    paths = {key: name and str(folder / name) for key, name in changes.items()}
    with pytest.raises(StartError, match=message):
        security.check(Settings(**settings_in(folder) | paths))


@pytest.mark.parametrize("host", ["0.0.0.0", "::"])
def test_beyond_loopback_needs_authentication_or_the_flag(host, folder):
    files = settings_in(folder)
    tls = {key: files[key] for key in ("tls_cert", "tls_key")}
    for unguarded in ({}, tls):
        with pytest.raises(StartError, match="--allow-unauthenticated"):
            security.check(Settings(host=host, **unguarded))
    for guard in ("token_file", "tls_client_ca"):
        security.check(Settings(host=host, **tls, **{guard: files[guard]}))
    security.check(Settings(host=host, allow_unauthenticated=True))
