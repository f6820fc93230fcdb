"""What the server accepts as a certificate, beside what gRPC can shake hands with."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import grpc
import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa

import wearline
from tests.support.servers import eventually, logged, metric
from wearline import v1
from wearline_service.server import certificates
from wearline_service.server.local import local_server
from wearline_service.server.settings import StartError

NOW = datetime.now(UTC).replace(microsecond=0)
PEM = serialization.Encoding.PEM
AUTHORITY = trustme.CA()
SIGNER = serialization.load_pem_private_key(AUTHORITY.private_key_pem.bytes(), None)
ISSUER = x509.load_pem_x509_certificate(AUTHORITY.cert_pem.bytes()).subject


def pair(key=None, days=(-1, 30), is_authority=False):
    """A certificate for localhost and its key, in one PEM text."""
    key = key or ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=localhost")
    period = [NOW + timedelta(days=each) for each in days]
    certificate = (
        x509.CertificateBuilder(ISSUER, name, key.public_key(), 1, *period)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), False)
        .add_extension(x509.BasicConstraints(is_authority, None), True)
        .sign(SIGNER, hashes.SHA256())
    )
    form = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    return certificate.public_bytes(PEM) + key.private_bytes(PEM, *form)


def grpc_can_serve(pem):
    with ThreadPoolExecutor(1) as pool:
        server = grpc.server(pool)
        try:
            port = server.add_secure_port("127.0.0.1:0", grpc.ssl_server_credentials([(pem, pem)]))
        except RuntimeError:
            return False
        server.start()
        trust = grpc.ssl_channel_credentials(AUTHORITY.cert_pem.bytes())
        with grpc.secure_channel(f"localhost:{port}", trust) as channel:
            code = channel.unary_unary("/no/Method").future(b"", timeout=30).code()
        server.stop(None).wait()
    return code is grpc.StatusCode.UNIMPLEMENTED


@pytest.mark.parametrize(
    ("make", "problem"),
    [
        (pair, None),
        (lambda: pair(ec.generate_private_key(ec.SECP384R1())), None),
        (lambda: pair(rsa.generate_private_key(65537, 2048)), None),
        (lambda: pair(ec.generate_private_key(ec.SECP521R1())), "gRPC cannot use"),
        (lambda: pair(ec.generate_private_key(ec.SECP256K1())), "gRPC cannot use"),
        (lambda: pair(ed25519.Ed25519PrivateKey.generate()), "gRPC cannot use"),
        (lambda: pair(days=(-2, -1)), "--tls-cert: expired at"),
        (lambda: pair(days=(1, 2)), "--tls-cert: is not valid until"),
    ],
)
def test_a_pair_is_accepted_only_if_grpc_can_serve_it(make, problem):
    pem = make()
    assert grpc_can_serve(pem) == (problem is None)
    if problem is None:
        certificates.parse(pem, pem, None).require_valid_now()
    else:
        with pytest.raises(StartError, match=problem):
            certificates.parse(pem, pem, None).require_valid_now()


def test_client_authorities_are_refused_once_all_have_expired():
    own, old = pair(), pair(days=(-2, -1), is_authority=True)
    certificates.parse(own, own, old + AUTHORITY.cert_pem.bytes()).require_valid_now()
    with pytest.raises(StartError, match="--tls-client-ca: expired"):
        certificates.parse(own, own, old).require_valid_now()


def test_the_last_good_certificate_outlasts_a_bad_one_and_its_worker(tmp_path):
    file, authority = tmp_path / "pair.pem", tmp_path / "ca.pem"
    AUTHORITY.cert_pem.write_to_path(authority)
    file.write_bytes(pair())
    with local_server(arguments=[f"--tls-cert={file}", f"--tls-key={file}"]) as server:

        def days_left():
            expiry = metric(server, "wearline_certificate_expiry_timestamp_seconds")
            return (expiry - NOW.timestamp()) / 86400

        def call():
            with wearline.Client(f"localhost:{server.port}", ca_file=authority) as client:
                client.optimize_policy(v1.Exponential(rate=1), preventive_cost=1, corrective_cost=5)

        assert days_left() == 30
        file.write_bytes(pair(days=(-1, 60)))
        eventually(lambda: days_left() == 60)
        file.write_bytes(pair(days=(-2, -1)))
        [worker] = (line["worker_pid"] for line in logged(server, "worker_ready"))
        eventually(lambda: "expired" in str(logged(server, "rotation_failed", pid=worker)))
        call()
        os.kill(worker, signal.SIGKILL)
        eventually(lambda: len(logged(server, "worker_ready")) == 2)
        call()
        assert days_left() == 60
