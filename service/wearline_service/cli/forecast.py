"""`wearline forecast`."""

import re
from functools import partial
from typing import Any

import click

import wearline
from wearline import v1
from wearline.present.tables import tables
from wearline.results.forecast_words import describe_forecast
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.documents import read_as, read_message
from wearline_service.cli.due_dates import calendar
from wearline_service.cli.failures import CommandError, Exit, Locate
from wearline_service.cli.flags import flag_of
from wearline_service.cli.kinds import KINDS, kind_of
from wearline_service.cli.kinds.base import Loaded
from wearline_service.cli.kinds.command import KindCommand, load, refuse_other_flags
from wearline_service.cli.output import Output, note_warnings, output_options
from wearline_service.cli.own_costs import OwnCosts, with_own_costs
from wearline_service.cli.problem import problem_options, problem_terms
from wearline_service.cli.quantities import Quantities, with_quantities
from wearline_service.cli.report.subject import Subject

_READERS = {
    kind.name: with_quantities(with_own_costs(kind.units), not kind.needs_only_ages)
    for kind in KINDS
    if kind.units
}
_SETTINGS = ("period", "periods", "service_level", "budget", "confidence", "seed")


@click.command(cls=KindCommand, readers=_READERS)
@click.argument("model")
@click.argument("file", required=False)
@click.option("--period", type=float, required=True, help="A period's length, in the model's time.")
@click.option("--periods", type=int, help="The number of periods. Default 12.")
@click.option("--policy", metavar="POLICY", help="A saved optimum, or inline. Default: cheapest.")
@click.option("--conditions", metavar="FILE", help="Update's saved output, with or without FILE.")
@click.option("--service-level", type=float, help="The chance that spares suffice. Default 0.95.")
@click.option("--budget", type=float, help="Choose the best units to replace now for this much.")
@click.option("--start-date", metavar="DATE", help="Give dates, from this YYYY-MM-DD or today.")
@problem_options
@click.option("--confidence", type=float, help="The level of the intervals. Default 0.95.")
@click.option("--seed", default=0, help="The seed of the simulation. Default 0.")
@output_options
@connection_options
def forecast(
    model: str,
    file: str | None,
    conditions: str | None,
    policy: str | None,
    output: Output,
    connection: Connection,
    **flags: Any,
) -> None:
    """Forecast what a fleet will need under MODEL, from FILE, its units' ages or readings.

    FILE is read as `update` reads it. Its columns preventive_cost and corrective_cost, if it has
    them, give units their own costs, and a quantity makes a row stand for several units.

    \b
    Examples:
      wearline forecast model.json fleet.csv --period 730 --budget 5000 \\
        --preventive-cost 200 --corrective-cost 1500
      wearline forecast model.json --conditions units.json --policy policy.json \\
        --preventive-cost 200 --corrective-cost 1500 --period 30 \\
        --start-date 2030-01-01 --time-unit days --export due.xlsx
    """
    given = read_as(model, v1.Model)
    dates = calendar(flags, given)
    rule = None if policy is None else read_as(policy, v1.Policy)
    if file is not None:
        units = load(kind_of(given).name, file, given)
    elif conditions is None:
        raise click.UsageError("Give FILE, with the units' ages or readings, or --conditions.")
    else:
        refuse_other_flags(None, "there is none. Give FILE too")
        units = Loaded({}, flag_of)
    readings = dict(units.arguments)
    costs: OwnCosts = readings.pop("own_costs", OwnCosts())
    quantities: Quantities | None = readings.pop("quantities", None)

    if conditions is None and kind_of(given).needs_only_ages:
        fleet = {"age": readings.pop("current_age"), **readings}
        left_out = 0
    else:
        fleet, left_out = _conditions(connection, given, readings, conditions, units.locate)
    ids = fleet["unit"]
    fleet |= costs.arguments(ids)

    def place(field: str) -> str | None:
        # Only ages are in the same order in the file and in this request.
        by_position = "age" in fleet or not re.match(r"units\[", field)
        return costs.place(field, ids) or (units.locate(field) if by_position else None)

    locate: Locate = place
    if quantities is not None:
        fleet, locate = quantities.expand(fleet, place)
    terms = problem_terms(flags) | {name: flags[name] for name in _SETTINGS}
    with connection.open(locate) as client:
        result = client.forecast_fleet(given, policy=rule, **fleet, **terms)
    date_of = None if dates is None else dates.in_words
    present = partial(describe_forecast, date_of=date_of)
    subject = Subject(
        file or conditions or "", model=given, terms=terms, present=present, date_of=date_of
    )
    output.report(result, subject, locate, tables if dates is None else dates.tables)
    if left_out:
        raise click.exceptions.Exit(Exit.PARTLY_ANSWERED)


def _conditions(
    connection: Connection,
    model: v1.Model,
    readings: dict[str, Any],
    saved: str | None,
    locate: Locate,
) -> tuple[dict[str, Any], int]:
    """The arguments for the units whose condition is known, and the number of the others."""
    updates: list[wearline.UnitUpdate] = []
    if saved is not None:
        updates = list(wearline.UnitUpdates(read_message(saved, v1.UpdatePosteriorResponse)))
    if readings:
        earlier = {unit.id: unit for unit in updates} | readings.get("conditions", {})
        with connection.open(locate) as client:
            updated = client.update_posterior(model, **readings | {"conditions": earlier})
        note_warnings(updated.warnings, (), locate)
        updates = list(updated)
    note_warnings((), updates, locate, ", which is left out")
    known = [unit for unit in updates if unit.error is None]
    if not known:
        raise CommandError("No unit has a condition to forecast from. Correct the readings.")
    fleet = {"unit": [unit.id for unit in known], "conditions": {unit.id: unit for unit in known}}
    return fleet, len(updates) - len(known)
