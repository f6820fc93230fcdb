"""A worker's gRPC server: the service's methods, health and reflection."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, closing
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from structlog.typing import FilteringBoundLogger

from wearline.v1 import service_pb2
from wearline_service import limits
from wearline_service.rpc.methods import Method
from wearline_service.server.calls import Recorder
from wearline_service.server.ledger import Ledger
from wearline_service.server.pool import Pool
from wearline_service.server.settings import Settings, address
from wearline_service.server.unary import unary_handler

SERVICE = service_pb2.DESCRIPTOR.services_by_name["MaintenanceService"].full_name

_OPTIONS = [("grpc.so_reuseport", 1), ("grpc.max_receive_message_length", limits.MESSAGE_BYTES)]


@asynccontextmanager
async def listening(
    settings: Settings,
    methods: Iterable[Method[Any, Any]],
    ledger: Ledger,
    log: FilteringBoundLogger,
) -> AsyncIterator[int]:
    """Takes calls on the port that it yields. On leaving, turns health off and then drains."""
    with closing(Pool()) as pool:
        recorder = Recorder(ledger, log)
        handlers = {method.name: unary_handler(method, pool, recorder) for method in methods}
        server = grpc.aio.server(
            handlers=[grpc.method_handlers_generic_handler(SERVICE, handlers)], options=_OPTIONS
        )
        checks = health.aio.HealthServicer()
        await checks.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
        health_pb2_grpc.add_HealthServicer_to_server(checks, server)
        names = [SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(names, server)
        port = server.add_insecure_port(address(settings.host, settings.port))
        await server.start()
        try:
            yield port
        finally:
            await checks.enter_graceful_shutdown()
            await server.stop(settings.drain_seconds)
