"""The configuration with all that it names, read together and checked before any of it is used."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import wearline
from wearline_service.bridge import routes
from wearline_service.bridge.alertmanager.receiver import Destination
from wearline_service.bridge.config import Config, read_config
from wearline_service.bridge.routes import AlertRoute, ReadingRoute, Route
from wearline_service.bridge.schema import ConfigError

Stamp = tuple[int, int, int] | None


@dataclass(frozen=True)
class Plan:
    config: Config
    alert_routes: list[AlertRoute]
    reading_routes: list[ReadingRoute]
    destination: Destination | None

    @property
    def routes(self) -> list[Route[Any, Any]]:
        return [*self.alert_routes, *self.reading_routes]


class Files:
    """The configuration's file and those that it names, as they were when last read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamps: dict[Path, Stamp] = {}

    def have_changed(self) -> bool:
        return any(_stamp(path) != stamp for path, stamp in self._stamps.items())

    def read(self) -> Plan:
        # Stamped before they are read, so that a change in between is seen next time.
        self._stamps = {self._path: _stamp(self._path)}
        config, named = read_config(self._path)
        self._stamps |= {path: _stamp(path) for path in named}
        problems: list[str] = []

        def made(make: Callable[..., Any], *arguments: Any) -> Any:
            try:
                return make(*arguments)
            except ConfigError as error:
                return problems.append(str(error))

        def each(make: Callable[..., Any], key: str, tables: Sequence[Any]) -> list[Any]:
            return [made(make, f"{key}[{at}]", table) for at, table in enumerate(tables)]

        plan = Plan(
            config,
            each(routes.alert_route, "route", config.route),
            each(routes.reading_route, "reading_route", config.reading_route),
            made(Destination, config.receiver) if config.receiver else None,
        )
        if problems:
            raise ConfigError("\n".join(problems))
        return plan


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()  # Follows links, which is how Kubernetes swaps a mounted file.
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


async def try_routes(client: wearline.AsyncClient, plan: Plan, in_use: Plan | None = None) -> None:
    """Has the service judge the settings that are new. The others need no service to reload."""
    known = [route.settings for route in in_use.routes] if in_use else []
    new = [route for route in plan.routes if route.settings not in known]
    if problems := [found for route in new if (found := await routes.refusal(client, route))]:
        raise ConfigError("\n".join(problems))
