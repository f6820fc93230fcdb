"""Where a channel departs from gRPC's defaults, and why."""

import ipaddress
import re

from wearline.version import __version__

Options = tuple[tuple[str, int | str], ...]

MESSAGE_BYTES = 64 * 2**20
PING_SECONDS = 10.0
"""The silence in a call after which the server is pinged, and the time that it has to answer."""

_ALWAYS: Options = (
    ("grpc.max_send_message_length", MESSAGE_BYTES),
    ("grpc.max_receive_message_length", MESSAGE_BYTES),
    ("grpc.primary_user_agent", f"wearline-python/{__version__}"),
    # gRPC's own pauses grow to two minutes, and retries in between would never reconnect.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # Despite its name, the time allowed for connecting. A frozen worker's port still accepts.
    ("grpc.min_reconnect_backoff_ms", 5000),
    # By default a name is looked up at most every 30 s, even when all its addresses are dead.
    ("grpc.dns_min_time_between_resolutions_ms", 500),
    # Otherwise all of a process's clients share one connection, and so one worker.
    ("grpc.use_local_subchannel_pool", 1),
    # A name with many addresses, such as a headless Service, gets calls on all of them.
    ("grpc.lb_policy_name", "round_robin"),
)
_SCHEME = re.compile(r"^(?:dns:(?://[^/]*/)?|ipv[46]:/*|https?://)")
_PORT = re.compile(r":\d+/?$")


def channel_options(target: str, pings: bool) -> Options:
    # gRPC slows to a ping a minute after two in a row. That is left on: a server with gRPC's
    # defaults hangs up at the fourth, which then comes well after a call's default timeout.
    names = ("keepalive_time_ms", "keepalive_timeout_ms", "http2.ping_timeout_ms") if pings else ()
    keepalive = ((f"grpc.{name}", int(1000 * PING_SECONDS)) for name in names)
    return (*_ALWAYS, *keepalive, *proxy_options(target))


def proxy_options(target: str) -> Options:
    """gRPC sends even loopback calls to `http_proxy`, whose loopback is another machine's."""
    places = _SCHEME.sub("", target.strip().lower()).split(",")
    return (("grpc.enable_http_proxy", 0),) if all(map(is_this_machine, places)) else ()


def is_this_machine(place: str) -> bool:
    for host in (place, _PORT.sub("", place)):
        try:
            address = ipaddress.ip_address(host.strip("[]"))
        except ValueError:
            continue
        address = getattr(address, "ipv4_mapped", None) or address
        return address.is_loopback or address.is_unspecified
    return host.rstrip(".").rpartition(".")[2] == "localhost"
