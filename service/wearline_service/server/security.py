"""The server's tokens and certificates, which follow their files. Free of gRPC."""

import hashlib
import ipaddress
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from structlog.typing import FilteringBoundLogger

from wearline.tokens import tokens_in
from wearline_service.server import certificates
from wearline_service.server.certificates import Tls
from wearline_service.server.settings import Settings, StartError

Secret = TypeVar("Secret")

REREAD_SECONDS = 1.0


class Rotating(Generic[Secret]):
    """A secret that is read again when it is a second old. A bad file leaves the last good one."""

    def __init__(
        self, read: Callable[[], Secret], log: FilteringBoundLogger, last_good: Secret | None = None
    ) -> None:
        self._read, self._log = read, log
        self._secret = read() if last_good is None else last_good
        self._read_at = time.monotonic()
        self._problem = ""

    def current(self) -> Secret:
        if time.monotonic() - self._read_at > REREAD_SECONDS:
            self._read_at = time.monotonic()
            try:
                self._secret, self._problem = self._read(), ""
            except StartError as error:
                if str(error) != self._problem:
                    self._problem = str(error)
                    self._log.error("rotation_failed", problem=self._problem)
        return self._secret


def check(settings: Settings) -> None:
    """Refuses settings that are unsafe or unusable. The host must be numeric."""
    if (settings.tls_cert, settings.tls_key, settings.tls_client_ca) != (None, None, None):
        read_tls(settings)
    if settings.token_file is not None:
        read_digests(settings.token_file)
    guarded = settings.token_file or settings.tls_client_ca or settings.allow_unauthenticated
    if not guarded and not ipaddress.ip_address(settings.host).is_loopback:
        raise StartError(
            f"--host: {settings.host} is beyond loopback, and callers are not authenticated. "
            "Give --token-file or --tls-client-ca, or accept that with --allow-unauthenticated."
        )


def digest(token: str) -> bytes:
    """Tokens are compared by digest, so the time taken tells nothing of them."""
    return hashlib.sha256(token.encode(errors="replace")).digest()


def read_digests(token_file: str) -> dict[bytes, str]:
    """The digest of each token in the file, with its name, or else "token 1" and so on."""
    try:
        named = enumerate(tokens_in(_read("--token-file", token_file)).items(), 1)
    except ValueError as error:
        raise StartError(f"--token-file: {error}") from None
    return {digest(token): name or f"token {place}" for place, (token, name) in named}


def read_tls(settings: Settings) -> Tls:
    """The files that the settings name, once they are known to be usable."""
    if settings.tls_cert is None or settings.tls_key is None:
        raise StartError("TLS needs both --tls-cert and --tls-key. Give both.")
    client_ca = settings.tls_client_ca
    tls = certificates.parse(
        _read("--tls-cert", settings.tls_cert),
        _read("--tls-key", settings.tls_key),
        None if client_ca is None else _read("--tls-client-ca", client_ca),
    )
    tls.require_valid_now()
    return tls


def rotating_tls(
    settings: Settings, log: FilteringBoundLogger, last_good: Tls | None = None
) -> Rotating[Tls] | None:
    """The certificates for every port of a process, or None without TLS."""
    if settings.tls_cert is None:
        return None
    return Rotating(partial(read_tls, settings), log, last_good)


def _read(flag: str, file: str) -> bytes:
    try:
        return Path(file).read_bytes()
    except OSError as error:
        # The path is left out, in case a secret was given in its place.
        raise StartError(f"{flag}: cannot be read: {error.strerror}. Check the path.") from None
