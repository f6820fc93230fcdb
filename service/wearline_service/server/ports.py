"""Claims the server's ports, or says why it cannot."""

import errno
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from wearline_service.server.settings import SPREADS_CONNECTIONS, StartError, address

# On Windows, SO_REUSEADDR would take a port that another program is listening on.
_ALONE: int = getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR)
_SHARED: int | None = getattr(socket, "SO_REUSEPORT", None)


def resolve(host: str) -> str:
    """One numeric address for `host`, so that every worker listens on the same one."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise StartError(
            f"--host: {host!r} is not an address or a known name. "
            "Give one of this machine's addresses, such as 127.0.0.1."
        ) from None
    return str(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0])


def bind(host: str, port: int, flag: str, reuse: int = _ALONE) -> socket.socket:
    """A socket bound to the port, and not yet listening."""
    bound = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    try:
        bound.setsockopt(socket.SOL_SOCKET, reuse, 1)
        bound.bind((host, port))
    except OSError as error:
        bound.close()
        way_out = {
            errno.EADDRINUSE: f"Stop the program that has it, or choose another {flag}.",
            errno.EADDRNOTAVAIL: "Set --host to one of this machine's addresses.",
        }.get(error.errno or 0, f"Choose another {flag}.")
        raise StartError(
            f"Cannot listen on {address(host, port)}: {error.strerror}. {way_out}"
        ) from None
    return bound


@contextmanager
def reserve_for_workers(
    host: str, port: int, workers: int = 1, flag: str = "--port"
) -> Iterator[int]:
    """Yields a free port. On Linux it is held, by a socket that takes no calls."""
    if workers > 1 and _SHARED is None:
        raise StartError(
            f"--workers: got {workers}, but processes cannot share a port on this system. "
            "Give 1, and start more servers on other ports."
        )
    # SO_REUSEPORT alone would silently share the port with another server, so look without it.
    with bind(host, port, flag) as alone:
        port = alone.getsockname()[1]
    if _SHARED is not None and SPREADS_CONNECTIONS:
        with bind(host, port, flag, _SHARED):
            yield port
    else:  # Other systems may hand connections to a socket that is only bound.
        yield port
