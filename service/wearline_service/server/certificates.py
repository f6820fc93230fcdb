"""The server's TLS files, checked before any caller meets them. Free of gRPC."""

import ssl
import time
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from wearline_service.server.settings import StartError

_CURVES = ("secp256r1", "secp384r1")
_LEAST_RSA_BITS = 1024


@dataclass(frozen=True)
class Tls:
    """The contents of the PEM files, and when they are valid, in seconds since 1970."""

    certificate: bytes
    key: bytes = field(repr=False)
    client_ca: bytes | None
    begins: float
    expires: float
    client_ca_expires: float | None
    """When the last of the authorities does."""

    def require_valid_now(self) -> None:
        now = time.time()
        if now < self.begins:
            raise StartError(
                f"--tls-cert: is not valid until {_date(self.begins)}. Check this machine's clock."
            )
        for flag, end in ("--tls-cert", self.expires), ("--tls-client-ca", self.client_ca_expires):
            if end is not None and now > end:
                raise StartError(f"{flag}: expired at {_date(end)}. Renew it.")


@lru_cache(maxsize=1)  # The files are read every second, and seldom change.
def parse(certificate: bytes, key: bytes, client_ca: bytes | None) -> Tls:
    """Refuses what gRPC would load without complaint, and then fail each handshake with."""
    # Late, so that a server without TLS does not pay for them.
    from cryptography import exceptions, x509
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    try:
        own, *chain = x509.load_pem_x509_certificates(certificate)
        # Only its public half is used here, and validating would hold up the event loop.
        public = load_pem_private_key(key, None, unsafe_skip_rsa_key_validation=True).public_key()
        is_pair = public == own.public_key()
    except (ValueError, TypeError, x509.InvalidVersion, exceptions.UnsupportedAlgorithm):
        is_pair = False
    if not is_pair:
        raise StartError(
            "--tls-cert and --tls-key are not a certificate and its key. "
            "Give a matching pair in PEM format, with no passphrase."
        )
    if not _grpc_signs_with(public) or own.public_key_algorithm_oid == (
        x509.oid.PublicKeyAlgorithmOID.RSASSA_PSS
    ):
        raise StartError(
            "--tls-key: is of a kind that gRPC cannot use. "
            "Give an RSA key of 2,048 bits or more, or an ECDSA key on P-256 or P-384."
        )
    # Further up the chain, a caller may well have a path of its own around an expired link.
    issuers = [each.not_valid_after_utc for each in chain if each.subject == own.issuer]
    expires = min(own.not_valid_after_utc, max(issuers, default=own.not_valid_after_utc))
    return Tls(
        certificate,
        key,
        client_ca,
        own.not_valid_before_utc.timestamp(),
        expires.timestamp(),
        None if client_ca is None else _last_expiry(client_ca),
    )


def _grpc_signs_with(public: Any) -> bool:
    from cryptography.hazmat.primitives.asymmetric import ec, rsa

    if isinstance(public, ec.EllipticCurvePublicKey):
        return public.curve.name in _CURVES
    return isinstance(public, rsa.RSAPublicKey) and public.key_size >= _LEAST_RSA_BITS


def _last_expiry(authorities: bytes) -> float | None:
    # With `ssl`, since `cryptography` is too strict for some old roots in common bundles.
    store = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        store.load_verify_locations(cadata=authorities.decode("ascii", "ignore"))
    except (OSError, ValueError):
        raise StartError("--tls-client-ca: has no certificate. Give one in PEM format.") from None
    ends = [ssl.cert_time_to_seconds(str(each["notAfter"])) for each in store.get_ca_certs()]
    # A caller's own certificate can be trusted too, and `ssl` does not list those.
    return max(ends) if len(ends) == store.cert_store_stats()["x509"] else None


def _date(seconds: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(max(seconds, 0)))
