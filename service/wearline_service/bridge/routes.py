"""Routes with their files read: which alerts or readings each takes, and the request it makes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from google.protobuf.message import Message

import wearline
from wearline import v1
from wearline.messages import as_message
from wearline.requests.alert_settings import alert_settings
from wearline.requests.predictors import as_model
from wearline.saved import read_response
from wearline_service.bridge import config
from wearline_service.bridge.fields import Document, as_text, column
from wearline_service.bridge.schema import ConfigError

Table = TypeVar("Table", config.AlertRoute, config.ReadingRoute)
Request = TypeVar("Request", bound=Message)

NO_ROUTE = "No route matches it. Add one, or correct its fields."


@dataclass(frozen=True)
class Route(Generic[Table, Request]):
    key: str
    """Its place in the file."""
    table: Table
    settings: Request

    def request(self) -> Request:
        """A copy of the settings, to add a batch to."""
        request = type(self.settings)()
        request.CopyFrom(self.settings)
        return request


AlertRoute = Route[config.AlertRoute, v1.EvaluateAlertRequest]
ReadingRoute = Route[config.ReadingRoute, v1.UpdatePosteriorRequest]


def alert_route(key: str, table: config.AlertRoute) -> AlertRoute:
    try:
        settings = alert_settings(
            model=table.model,
            remaining_life=table.remaining_life,
            time_to_visit=table.time_to_visit,
            objective=table.objective,
            time_unit=table.time_unit,
            currency=table.currency,
        )
    except wearline.InvalidArgumentError as error:
        raise ConfigError(f"{key}.{error}") from None
    settings.MergeFrom(v1.EvaluateAlertRequest(costs=table.costs, contract=table.contract))
    return Route(key, table, settings)


def reading_route(key: str, table: config.ReadingRoute) -> ReadingRoute:
    try:
        settings = v1.UpdatePosteriorRequest(
            model=as_model(table.model),
            policy=_policy(key, table.policy) if table.policy else None,
            quantiles=table.quantiles,
            risk_horizon=table.risk_horizon,
            time_unit=table.time_unit,
        )
    except wearline.InvalidArgumentError as error:
        raise ConfigError(f"{key}.{error}") from None
    return Route(key, table, settings)


def _policy(key: str, path: Path) -> v1.Policy:
    try:
        return as_message("policy", read_response(path), v1.Policy)
    except (OSError, wearline.InvalidArgumentError):
        raise ConfigError(
            f"{key}.policy: cannot read a policy from {str(path)!r:.200}. "
            "Give the JSON that `wearline optimize --out` saves."
        ) from None


async def refusal(client: wearline.AsyncClient, route: Route[Any, Any]) -> str | None:
    """What the service says against the route, from one trial call. An outage is raised."""
    request = route.request()
    try:
        if isinstance(request, v1.UpdatePosteriorRequest):
            request.units.add()
            await client.call(request)
            return None
        request.alerts.add(probability=0.5)
        problem = (await client.call(request)).decisions[0].error.message
    except (wearline.InvalidArgumentError, wearline.FailedPreconditionError) as error:
        problem = str(error)
    return f"{route.key}.{re.sub(r'^(timing|alerts.0.)[.]', '', problem)}" if problem else None


def share_out(
    routes: Sequence[Route[Any, Any]], documents: Sequence[Document]
) -> list[Sequence[int]]:
    """The rows that each route is the first to match, and then those that none does."""
    shares: list[Sequence[int]] = []
    left: Sequence[int] = range(len(documents))
    for route in routes:
        rows = left
        for field, wanted in route.table.match.items():
            texts = set(map(as_text, wanted if isinstance(wanted, list) else [wanted]))
            values = column([documents[row] for row in rows], field)
            rows = [row for row, value in zip(rows, values, strict=True) if as_text(value) in texts]
        shares.append(rows)
        left = [] if len(rows) == len(left) else sorted(set(left).difference(rows))
    return [*shares, left]
