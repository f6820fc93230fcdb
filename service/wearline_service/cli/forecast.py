"""`wearline forecast`."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import click

import wearline
from wearline import v1
from wearline.groups.combining import combined_forecasts
from wearline.groups.steps import costs_of
from wearline.present.tables import tables
from wearline.results.forecast_words import describe_forecast
from wearline_service.cli import groups
from wearline_service.cli.connection import Connection, connection_options
from wearline_service.cli.documents import read_as, read_message, read_models
from wearline_service.cli.due_dates import (
    MONTH,
    calendar,
    calendar_options,
    first_model,
)
from wearline_service.cli.failures import CommandError, Exit, Locate, nowhere
from wearline_service.cli.flags import flag_of
from wearline_service.cli.group_costs import costs_option, read_group_costs
from wearline_service.cli.kinds import KINDS, kind_of
from wearline_service.cli.kinds.base import Loaded
from wearline_service.cli.kinds.command import KindCommand, load, refuse_other_flags
from wearline_service.cli.output import Output, note_warnings, output_options
from wearline_service.cli.own_costs import OwnCosts, with_own_costs
from wearline_service.cli.problem import problem_options, problem_terms
from wearline_service.cli.quantities import Quantities, with_quantities
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import note

_READERS = {
    kind.name: with_quantities(with_own_costs(kind.units), not kind.needs_only_ages)
    for kind in KINDS
    if kind.units
}
_SETTINGS = ("period", "periods", "service_level", "budget", "confidence", "seed")


def _period(context: click.Context, flag: click.Parameter, text: str) -> float | str:
    try:
        return MONTH if text.casefold() in (MONTH, "months") else float(text)
    except ValueError:
        raise click.BadParameter("give a number, or month.") from None


@click.command(cls=KindCommand, readers=_READERS)
@click.argument("model")
@click.argument("file", required=False)
@click.option(
    "--period",
    metavar="LENGTH|month",
    callback=_period,
    required=True,
    help="A period's length in the model's time, or month for calendar months.",
)
@click.option("--periods", type=int, help="The number of periods. Default 12.")
@click.option("--policy", metavar="POLICY", help="A saved optimum, or inline. Default: cheapest.")
@click.option("--conditions", metavar="FILE", help="Update's saved output, with or without FILE.")
@click.option("--service-level", type=float, help="The chance that spares suffice. Default 0.95.")
@click.option("--budget", type=float, help="Choose the best units to replace now for this much.")
@calendar_options
@problem_options
@costs_option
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
    them, give units their own costs, and a quantity makes a row stand for several units. For a set
    from `fit --by`, it needs the same column of groups.

    \b
    Examples:
      wearline forecast model.json fleet.csv --period 730 --budget 5000 \\
        --preventive-cost 200 --corrective-cost 1500
      wearline forecast model.json --conditions units.json --policy policy.json \\
        --preventive-cost 200 --corrective-cost 1500 --period 30 \\
        --start-date 2030-01-01 --time-unit days --export due.xlsx
    """
    given = read_models(model)
    if file is None and conditions is None:
        raise click.UsageError("Give FILE, with the units' ages or readings, or --conditions.")
    if file is None:
        refuse_other_flags(None, "there is none. Give FILE too")
    terms = problem_terms(flags) | {name: flags[name] for name in _SETTINGS}
    dates = calendar(flags, first_model(given))
    if dates is not None and dates.by_month:
        terms["period"] = dates.month
        note("Each month is forecast as a twelfth of a year, whatever its number of days.")
    subject = Subject(file or conditions or "", terms=terms)
    locate: Locate = nowhere
    if isinstance(given, wearline.ModelSet):
        groups.refuse_flags(flags, "is for one model, and not for a set", "budget")
        names = {group.id for group in given}
        costs, lacking = read_group_costs(flags["costs"], given.grouped_by, names), []

        def answer(group: groups.Group) -> wearline.Forecast:
            own = terms | costs_of(group.name, {group.name: costs.of(group.name)})
            result, locate, left_out = _forecast(connection, group, own)
            groups.place_errors(result, locate)
            lacking.append(left_out)
            return result

        answers = groups.for_each_group(given, file, conditions, policy, answer)
        result = combined_forecasts(answers, flags["confidence"], flags["service_level"])
        subject, left_out = replace(subject, is_of_groups=True), sum(lacking)
    else:
        groups.refuse_flags(flags, "is for a set of models, from `fit --by`", "costs")
        earlier = None
        rule = None if policy is None else read_as(policy, v1.Policy)
        units = Loaded({}, flag_of) if file is None else load(kind_of(given).name, file, given)
        if conditions is not None:
            saved = wearline.UnitUpdates(read_message(conditions, v1.UpdatePosteriorResponse))
            earlier = {unit.id: unit for unit in saved}
        whole = groups.Group("", given, rule, units, earlier)
        result, locate, left_out = _forecast(connection, whole, terms)
        subject = replace(subject, model=given)
    date_of = None if dates is None else dates.in_words
    subject = replace(subject, present=partial(describe_forecast, date_of=date_of), date_of=date_of)
    output.report(result, subject, locate, tables if dates is None else dates.tables, models=given)
    if left_out:
        raise click.exceptions.Exit(Exit.PARTLY_ANSWERED)


def _forecast(
    connection: Connection, group: groups.Group, terms: dict[str, Any]
) -> tuple[wearline.Forecast, Locate, int]:
    """With the way to place its errors, and the number of units that had no condition."""
    given, units = group.model, group.units
    readings = dict(units.arguments)
    costs: OwnCosts = readings.pop("own_costs", OwnCosts())
    quantities: Quantities | None = readings.pop("quantities", None)

    if group.earlier is None and kind_of(given).needs_only_ages:
        fleet = {"age": readings.pop("current_age"), **readings}
        left_out = 0
    else:
        fleet, left_out = _conditions(
            connection, given, readings, group.earlier or {}, units.locate
        )
    ids = fleet["unit"]
    fleet |= costs.arguments(ids)

    def place(field: str) -> str | None:
        # Only ages are in the same order in the file and in this request.
        by_position = "age" in fleet or not re.match(r"units\[", field)
        return costs.place(field, ids) or (units.locate(field) if by_position else None)

    locate: Locate = place
    if quantities is not None:
        fleet, locate = quantities.expand(fleet, place)
    with connection.open(locate) as client:
        return client.forecast_fleet(given, policy=group.policy, **fleet, **terms), locate, left_out


def _conditions(
    connection: Connection,
    model: v1.Model,
    readings: dict[str, Any],
    earlier: dict[str, wearline.UnitUpdate],
    locate: Locate,
) -> tuple[dict[str, Any], int]:
    """The arguments for the units whose condition is known, and the number of the others."""
    updates = earlier
    if readings:
        earlier = earlier | readings.get("conditions", {})
        with connection.open(locate) as client:
            updated = client.update_posterior(model, **readings | {"conditions": earlier})
        note_warnings(updated.warnings, (), locate)
        updates = {unit.id: unit for unit in updated}
    note_warnings((), updates.values(), locate, ", which is left out")
    known = {name: unit for name, unit in updates.items() if unit.error is None}
    if not known:
        raise CommandError("No unit has a condition to forecast from. Correct the readings.")
    fleet = {"unit": list(known), "conditions": known}
    return fleet, len(updates) - len(known)
