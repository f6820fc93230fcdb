"""A worker's gRPC server: the service's methods, health and reflection."""

import asyncio
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from contextlib import ExitStack, asynccontextmanager, closing
from functools import partial
from typing import Any

import grpc
from structlog.typing import FilteringBoundLogger

from wearline.v1 import service_pb2
from wearline_service import limits
from wearline_service.rpc import kinds, stream_alerts
from wearline_service.rpc.methods import Method
from wearline_service.server import metrics, security
from wearline_service.server.call_log import CallLog
from wearline_service.server.calls import Recorder
from wearline_service.server.certificates import Tls
from wearline_service.server.gate import Gate
from wearline_service.server.loop_lane import LoopLane
from wearline_service.server.memory import Memory
from wearline_service.server.settings import Settings, address
from wearline_service.server.shared_counters import SharedCounters
from wearline_service.server.standard_services import add_standard_services
from wearline_service.server.stream import Streams
from wearline_service.server.thread_lane import ThreadLane
from wearline_service.server.unary import Lanes, Unary

SERVICE = service_pb2.DESCRIPTOR.services_by_name["MaintenanceService"].full_name


@asynccontextmanager
async def listening(
    settings: Settings,
    methods: Collection[Method[Any, Any]],
    counters: SharedCounters,
    log: FilteringBoundLogger,
    tls: security.Rotating[Tls] | None = None,
) -> AsyncIterator[int]:
    """Takes calls on the port that it yields. On leaving, turns health off and then drains."""
    with ExitStack() as stack:
        rpcs = [*(method.name for method in methods), stream_alerts.NAME]
        metrics.start_at_zero(counters, rpcs, (entry.name for entry in kinds.KINDS))
        gate = _gate(settings, counters, log, stack)
        lanes = {rpc: _lanes(rpc, gate, settings, stack) for rpc in rpcs}
        unaries = {method.name: Unary(method, lanes[method.name]) for method in methods}
        handlers = {rpc: unary.handler() for rpc, unary in unaries.items()}
        streams = Streams(lanes[stream_alerts.NAME], settings.connection_age_seconds)
        handlers[stream_alerts.NAME] = streams.handler()
        server = grpc.aio.server(
            handlers=[grpc.method_handlers_generic_handler(SERVICE, handlers)],
            options=_options(settings),
        )
        # Where gRPC supports it, each RPC then has its own backlog, and a flood delays no other.
        server.add_registered_method_handlers(SERVICE, handlers)
        draining = asyncio.Event()
        add_standard_services(server, SERVICE, draining, gate.require_token)
        place = address(settings.host, settings.port)
        tls = tls or security.rotating_tls(settings, log)
        if tls is None:
            port = server.add_insecure_port(place)
        else:
            port = server.add_secure_port(place, _credentials(tls))
        stops: list[Callable[[], Awaitable[None]]] = [partial(server.stop, settings.drain_seconds)]
        if settings.http_port is not None:
            from wearline_service.server.http_port import HttpPort

            paths = {f"/{SERVICE}/{rpc}": unary for rpc, unary in unaries.items()}
            stops.append(await HttpPort(settings, gate, paths).start(tls))
        await server.start()
        try:
            yield port
        finally:
            draining.set()
            streams.drain()
            await asyncio.gather(*(stop() for stop in stops))


def _gate(
    settings: Settings, counters: SharedCounters, log: FilteringBoundLogger, stack: ExitStack
) -> Gate:
    export = tokens = None
    if settings.otlp_endpoint is not None:
        from wearline_service.server.tracing import exporting

        export = stack.enter_context(exporting(settings.otlp_endpoint, SERVICE))
    if settings.token_file is not None:
        tokens = security.Rotating(partial(security.read_digests, settings.token_file), log)
    call_log = stack.enter_context(closing(CallLog(log)))
    memory = Memory(settings.worker_memory_mib, settings.queue_size)
    stack.callback(asyncio.create_task(memory.watch()).cancel)
    recorder, loop_lane = Recorder(counters, call_log, export), LoopLane(settings.queue_size)
    return Gate(recorder, loop_lane, memory, tokens, settings.tls_client_ca is not None)


def _lanes(rpc: str, gate: Gate, settings: Settings, stack: ExitStack) -> Lanes:
    threads = ThreadLane(rpc, settings.queue_size, settings.compute_seconds, rpc == "FitModel")
    return Lanes(gate, stack.enter_context(closing(threads)))


def _options(settings: Settings) -> list[tuple[str, int]]:
    return [
        ("grpc.so_reuseport", int(hasattr(socket, "SO_REUSEPORT"))),
        # By default gRPC hangs up on a caller who pings more often than every five minutes.
        ("grpc.http2.min_ping_interval_without_data_ms", 500),
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.max_receive_message_length", limits.MESSAGE_BYTES),
        # Callers reconnect, and so find new workers and replicas. Calls in flight finish.
        ("grpc.max_connection_age_ms", 1000 * settings.connection_age_seconds),
        # Bounds what one connection can pile up inside gRPC, yet lets it fill every lane.
        ("grpc.max_concurrent_streams", max(128, 8 * settings.queue_size)),
        # Otherwise each call that is not being read could hold 4 MiB or more.
        ("grpc.http2.bdp_probe", 0),
        ("grpc.http2.lookahead_bytes", 2**18),
        # It counts ended calls that Python has yet to free, and refuses new ones as UNAVAILABLE.
        ("grpc.http.overload_protection", 0),
        # Past these gRPC drops calls at random, health checks too, and gives no hint.
        ("grpc.server.max_pending_requests", 20_000),
        ("grpc.server.max_pending_requests_hard_limit", 30_000),
    ]


def _credentials(files: security.Rotating[Tls]) -> grpc.ServerCredentials:
    in_use = files.current()

    def configuration() -> grpc.ServerCertificateConfiguration:
        pair = (in_use.key, in_use.certificate)
        return grpc.ssl_server_certificate_configuration([pair], in_use.client_ca)

    def before_handshake() -> Any:
        nonlocal in_use
        previous, in_use = in_use, files.current()
        return None if in_use == previous else configuration()

    return grpc.dynamic_ssl_server_credentials(
        configuration(), before_handshake, in_use.client_ca is not None
    )
