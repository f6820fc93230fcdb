"""Starts a bridge's parts, and stops them in order."""

import asyncio
import gc
import re
import socket
from collections.abc import Coroutine, Iterator
from contextlib import AsyncExitStack, contextmanager
from dataclasses import asdict, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import wearline
from wearline_service.bridge import ports, reloading
from wearline_service.bridge.config import Config, Listen, Service
from wearline_service.bridge.plan import Files, Plan, try_routes
from wearline_service.bridge.schema import ConfigError
from wearline_service.bridge.state import State
from wearline_service.server import logs, security
from wearline_service.server.ports import bind, resolve
from wearline_service.server.settings import Settings, StartError
from wearline_service.server.signals import on_signals


async def check(path: Path) -> Plan:
    """Everything that a start checks, but with no connection: routes are tried in process."""
    plan = Files(path).read()
    _checked_settings(plan.config)
    await _client(plan.config.service).close()
    async with wearline.AsyncClient.in_process() as client:
        await try_routes(client, plan)
    return plan


async def serve(path: Path, log_level: str) -> None:
    """Runs until SIGTERM or Ctrl-C."""
    files, log = Files(path), logs.logger(log_level)
    logs.capture_libraries(log)
    plan = files.read()
    settings = _checked_settings(plan.config)
    async with AsyncExitStack() as stack:
        state = State(plan, await stack.enter_async_context(_client(plan.config.service)), log)
        try:
            await try_routes(state.client, plan)
        except wearline.WearlineError as error:  # Alerts must flow even so.
            state.fail("service", f"The routes are unchecked: {error!s:.500}")
        on_signals(state.stopping.set, "SIGTERM", "SIGINT")
        listening = {"metrics_port": _bound(stack, settings, "metrics_port")}
        stack.push_async_callback(await ports.serve_probes(state, listening["metrics_port"]))
        work = [reloading.follow(state, files), *_pumps(state)]
        if plan.destination:
            listening["port"] = _bound(stack, settings, "port")
            work.append(ports.serve_webhook(state, listening["port"], settings))
        tasks = list(map(asyncio.create_task, work))
        for task in tasks:  # None ends by itself, so the bridge must not go on without it.
            task.add_done_callback(lambda _: state.stopping.set())
        numbers = {name: bound.getsockname()[1] for name, bound in listening.items()}
        logs.logger().info("ready", host=settings.host, **numbers)
        # A batch is many short-lived objects. By default, searching them took a fifth of the time.
        gc.freeze()
        gc.set_threshold(100_000)
        await state.stopping.wait()
        log.info("stopping")
        done, late = await asyncio.wait(tasks, timeout=settings.drain_seconds or 0.1)
        for task in late:  # What they hold is neither answered nor committed, so it comes again.
            task.cancel()
        await asyncio.gather(*late, return_exceptions=True)
        await asyncio.gather(*done)


def _client(service: Service) -> wearline.AsyncClient:
    if service.target is None:
        return wearline.AsyncClient.in_process()
    arguments = asdict(service)
    try:
        return wearline.AsyncClient(timeout=arguments.pop("timeout_seconds"), **arguments)
    except wearline.InvalidArgumentError as error:
        raise ConfigError(f"service.{error}") from None


def _checked_settings(config: Config) -> Settings:
    """The server's settings for `listen`, under the server's rules."""
    if config.kafka:
        if find_spec("confluent_kafka") is None:
            raise ConfigError("kafka: needs confluent-kafka. Install the extra `wearline[kafka]`.")
        from wearline_service.bridge.kafka import clients

        clients.check(config.kafka)
    given: dict[str, Any] = {
        key: str(value) if isinstance(value, Path) else value
        for key, value in asdict(config.listen).items()
    }
    with _flags_as_keys():
        settings = replace(Settings(**given), host=resolve(config.listen.host))
        # Without a webhook there are only probes, which are open on a server too.
        security.check(
            settings if config.receiver else replace(settings, allow_unauthenticated=True)
        )
    return settings


def _bound(stack: AsyncExitStack, settings: Settings, key: str) -> socket.socket:
    with _flags_as_keys():
        bound = stack.enter_context(bind(settings.host, getattr(settings, key), f"listen.{key}"))
    bound.listen()
    return bound


@contextmanager
def _flags_as_keys() -> Iterator[None]:
    try:
        yield
    except StartError as error:
        flags = "|".join(key.replace("_", "-") for key in asdict(Listen()))
        raise ConfigError(
            re.sub(
                rf"--({flags})\b", lambda flag: f"listen.{flag[1].replace('-', '_')}", str(error)
            )
        ) from None


def _pumps(state: State) -> Iterator[Coroutine[None, None, None]]:
    if (kafka := state.plan.config.kafka) is None:
        return
    from wearline_service.bridge.kafka.alerts import AlertFlow
    from wearline_service.bridge.kafka.pump import pump
    from wearline_service.bridge.kafka.readings import ReadingFlow

    if kafka.alerts:
        yield pump(state, kafka, AlertFlow(state, kafka.alerts))
    if kafka.readings:
        yield pump(state, kafka, ReadingFlow(state, kafka.readings, kafka.group))
