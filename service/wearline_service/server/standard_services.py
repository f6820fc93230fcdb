"""gRPC's own services, health and reflection. Their streams end when a drain begins."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2

Context = grpc.aio.ServicerContext[Any, Any]

_Health = health_pb2.HealthCheckResponse
_REFLECTIONS = ("grpc.reflection.v1.ServerReflection", reflection.SERVICE_NAME)
_STOPPING = (grpc.StatusCode.UNAVAILABLE, "The server is stopping.")


def add_standard_services(
    server: grpc.aio.Server,
    service: str,
    draining: asyncio.Event,
    require_token: Callable[[Context], Awaitable[object]],
) -> None:
    """Health is open to all, and reflection to those with a token."""
    health_pb2_grpc.add_HealthServicer_to_server(_HealthService(service, draining), server)
    _describe_reflection_v1()
    describer: Any = reflection.aio.ReflectionServicer(
        [service, health.SERVICE_NAME, *_REFLECTIONS]
    )

    async def answer(requests: Any, context: Context) -> None:
        async for response in describer.ServerReflectionInfo(requests, context):
            await context.write(response)

    async def reflect(requests: Any, context: Context) -> None:
        await require_token(context)
        answering = asyncio.create_task(answer(requests, context))
        stopping = asyncio.create_task(draining.wait())
        try:
            await asyncio.wait([answering, stopping], return_when=asyncio.FIRST_COMPLETED)
        finally:
            stopping.cancel()
            was_open = answering.cancel()
        if was_open:
            await context.abort(*_STOPPING)
        await answering

    handler: Any = grpc.stream_stream_rpc_method_handler(
        reflect,
        reflection_pb2.ServerReflectionRequest.FromString,
        reflection_pb2.ServerReflectionResponse.SerializeToString,
    )
    methods = {"ServerReflectionInfo": handler}
    server.add_generic_rpc_handlers(
        [grpc.method_handlers_generic_handler(name, methods) for name in _REFLECTIONS]
    )


class _HealthService(health_pb2_grpc.HealthServicer):
    """The library's own has no List, and never ends a Watch."""

    def __init__(self, service: str, draining: asyncio.Event) -> None:
        self._names, self._draining = ("", service), draining

    async def Check(self, request: Any, context: Any) -> Any:  # noqa: N802
        if request.service not in self._names:
            await context.abort(grpc.StatusCode.NOT_FOUND, f'Ask for "" or "{self._names[1]}".')
        return self._status(request.service)

    async def List(self, request: Any, context: Any) -> Any:  # noqa: N802
        statuses = {name: self._status(name) for name in self._names}
        return health_pb2.HealthListResponse(statuses=statuses)  # type: ignore[attr-defined]

    async def Watch(self, request: Any, context: Any) -> Any:  # noqa: N802
        await context.write(first := self._status(request.service))
        await self._draining.wait()
        if (last := self._status(request.service)) != first:
            await context.write(last)
        await context.abort(*_STOPPING)

    def _status(self, name: str) -> _Health:
        if name not in self._names:
            return _Health(status=_Health.SERVICE_UNKNOWN)
        return _Health(status=_Health.NOT_SERVING if self._draining.is_set() else _Health.SERVING)


def _describe_reflection_v1() -> None:
    """The library ships only v1alpha, which differs from v1 in nothing but its name."""
    pool: Any = descriptor_pool.Default()
    try:
        pool.FindServiceByName(_REFLECTIONS[0])
    except KeyError:
        file = descriptor_pb2.FileDescriptorProto.FromString(
            reflection_pb2.DESCRIPTOR.serialized_pb
        )
        file.name, file.package = "grpc/reflection/v1/reflection.proto", "grpc.reflection.v1"
        file.ClearField("options")
        for field in (field for message in file.message_type for field in message.field):
            if field.type_name:
                field.type_name = field.type_name.replace("v1alpha", "v1")
        for method in file.service[0].method:
            method.input_type = method.input_type.replace("v1alpha", "v1")
            method.output_type = method.output_type.replace("v1alpha", "v1")
        pool.Add(file)
