"""`wearline update`."""

from functools import partial
from typing import Any

import click

import wearline
from wearline import v1
from wearline.groups.combining import combined_updates
from wearline_service.cli import groups
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.documents import read_as, read_message, read_models
from wearline_service.cli.due_dates import (
    asked_calendar,
    calendar_options,
    first_model,
)
from wearline_service.cli.kinds import KINDS, kind_of
from wearline_service.cli.kinds.command import KindCommand, load
from wearline_service.cli.output import Output, output_options
from wearline_service.cli.report import Subject, details


@click.command(cls=KindCommand, readers={kind.name: kind.units for kind in KINDS})
@click.argument("model")
@click.argument("file")
@click.option("--conditions", metavar="FILE", help="The last update's saved output, to go on from.")
@click.option("--policy", metavar="POLICY", help="Decide by this: a saved optimum, or inline.")
@click.option("--risk-horizon", type=float, help="Also give the risk of failure within this time.")
@click.option(
    "--quantile",
    "quantiles",
    type=float,
    multiple=True,
    help="A risk of failure to give the time to. Default 0.05, 0.5 and 0.95.",
)
@click.option(
    "--confidence", type=float, help="Also give learnt parameters, bounded at this level."
)
@calendar_options
@output_options
@connection_options
def update(
    model: str,
    file: str,
    conditions: str | None,
    policy: str | None,
    output: Output,
    connection: Connection,
    **flags: Any,
) -> None:
    """Give each unit's remaining life under MODEL, from FILE, a CSV of its age or readings.

    For a set from `fit --by`, FILE needs the same column of groups.

    \b
    Examples:
      wearline update model.json fleet.csv --policy policy.json --risk-horizon 100
      wearline update wiener:drift=0.002,volatility=0.01,failure_level=10,drift_sd=0.0004 \\
        readings.csv --out units.json
    """
    given = read_models(model)
    dates = asked_calendar(flags, first_model(given))
    terms = {name: flags[name] for name in ("quantiles", "risk_horizon", "confidence", "time_unit")}
    if isinstance(given, wearline.ModelSet):
        with connection.open() as client:
            answer = partial(_update_group, client, terms)
            answers = groups.for_each_group(given, file, conditions, policy, answer)
            result = combined_updates(answers)
        output.report(result, Subject(file, is_of_groups=True), models=given, dates=dates)
        return
    terms["policy"] = None if policy is None else read_as(policy, v1.Policy)
    kind = kind_of(given)
    units = load(kind.name, file, given)
    terms |= units.arguments
    if conditions is not None:
        earlier = wearline.UnitUpdates(read_message(conditions, v1.UpdatePosteriorResponse))
        terms["conditions"] = {unit.id: unit for unit in earlier} | terms.get("conditions", {})
    with connection.open(units.locate) as client:
        result = client.update_posterior(given, **terms)
        detail = details.of_updates(client, given, terms) if output.page else None
    subject = Subject(
        file, kind, given, terms["policy"] or v1.Policy(), units.arguments, terms, detail
    )
    output.report(result, subject, units.locate, dates=dates)


def _update_group(
    client: wearline.Client, terms: dict[str, Any], group: groups.Group
) -> wearline.UnitUpdates:
    arguments = terms | group.units.arguments
    arguments["conditions"] = (group.earlier or {}) | arguments.get("conditions", {})
    result = client.update_posterior(group.model, policy=group.policy, **arguments)
    groups.place_errors(result, group.units.locate)
    return result
