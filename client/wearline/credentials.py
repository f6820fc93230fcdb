"""What the client trusts, and how it proves who it is."""

import os
import time
from contextlib import suppress
from pathlib import Path

from wearline.errors import InvalidArgumentError, invalid
from wearline.tokens import TOKEN_RULE, is_token, tokens_in

File = str | os.PathLike[str]
Pems = tuple[bytes | None, bytes | None, bytes | None]
"""The trusted authorities, the key and the certificate, in the order that gRPC takes them."""

REREAD_SECONDS = 1.0


class Certificates:
    def __init__(
        self, tls: bool, ca_file: File | None, cert_file: File | None, key_file: File | None
    ) -> None:
        if (cert_file is None) != (key_file is None):
            missing = "key_file" if key_file is None else "cert_file"
            raise invalid(missing, "is missing. Give a certificate and its key together.")
        self._tls = tls or ca_file is not None or cert_file is not None
        self._ca_file, self._cert_file, self._key_file = ca_file, cert_file, key_file

    def read(self) -> Pems | None:
        """The files as they are now, or None without TLS."""
        if not self._tls:
            return None
        return (
            _pem("ca_file", self._ca_file, "CERTIFICATE"),
            _pem("key_file", self._key_file, "PRIVATE KEY"),
            _pem("cert_file", self._cert_file, "CERTIFICATE"),
        )


class Bearer:
    """The token to send, if any. One from a file follows the file."""

    def __init__(self, token: str | None, token_file: File | None) -> None:
        if token is not None and token_file is not None:
            raise invalid("token", "is given with token_file. Give only one of them.")
        if token is not None and not is_token(token):
            raise invalid("token", f"is not a token. {TOKEN_RULE}")
        self._file = token_file
        self._token = token if token_file is None else _first_token(token_file)
        self._read_at = time.monotonic()

    def metadata(self) -> tuple[tuple[str, str], ...] | None:
        if self._file is not None and time.monotonic() - self._read_at > REREAD_SECONDS:
            self._read_at = time.monotonic()
            with suppress(InvalidArgumentError):  # It may be half written.
                self._token = _first_token(self._file)
        return None if self._token is None else (("authorization", f"Bearer {self._token}"),)


def _first_token(file: File) -> str:
    content = _read("token_file", file)
    try:
        return next(iter(tokens_in(content)))
    except ValueError as error:
        raise invalid("token_file", str(error)) from None


def _pem(argument: str, file: File | None, label: str) -> bytes | None:
    if file is None:
        return None
    content = _read(argument, file)
    if f"{label}-----".encode() not in content:
        raise invalid(argument, f"has no {label.lower()}. Give a file in PEM format.")
    return content


def _read(argument: str, file: File) -> bytes:
    try:
        return Path(file).read_bytes()
    except OSError as error:
        # The path is left out, in case a secret was given in its place.
        raise invalid(argument, f"cannot be read: {error.strerror}. Check the path.") from None
