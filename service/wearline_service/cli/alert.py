"""`wearline alert`."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import click
from google.protobuf.message import Message

import wearline
from wearline import v1
from wearline_service.cli import roles
from wearline_service.cli.documents import read_argument
from wearline_service.cli.failures import CommandError
from wearline_service.cli.runner import (
    Connection,
    Output,
    connection_options,
    flag_of,
    output_options,
)
from wearline_service.cli.table import Column, read_table

_ROLES = (roles.ALERT_ID, roles.PROBABILITY, roles.PLANNED_VISIT)


@roles.column_options(_ROLES)
@click.command()
@click.argument("file", required=False)
@click.option("--probability", type=float, help="The probability that the one alert is true.")
@click.option("--planned-visit-in", type=float, help="The time until the next planned visit.")
@click.option(
    "--remaining-life",
    metavar="LAW",
    required=True,
    help="The life left if the alert is true: inline, or the saved output of update or fit.",
)
@click.option("--unit", metavar="ID", help="Which unit of update's saved output is meant.")
@click.option("--time-to-visit", metavar="LAW", required=True, help="An engineer's time to come.")
@click.option("--corrective-cost", type=float, required=True, help="A repair after failure.")
@click.option("--proactive-cost", type=float, required=True, help="A repair in time.")
@click.option("--combined-cost", type=float, help="One at the planned visit. Default: the same.")
@click.option("--diagnosis-cost", default=0.0, help="Finding the fault of a dismissed alert.")
@click.option("--false-alarm-cost", default=0.0, help="Acting on a false alert.")
@click.option("--response-time", default=0.0, help="From a failure until the engineer arrives.")
@click.option("--diagnosis-time", default=0.0, help="The time to find that fault.")
@click.option("--repair-time", default=0.0, help="The time that a repair takes.")
@click.option("--outside-hours", is_flag=True, help="Repairs made in time cause no downtime.")
@click.option("--downtime-price", default=0.0, help="The cost of one unit of downtime.")
@output_options
@connection_options
def alert(
    file: str | None,
    probability: float | None,
    planned_visit_in: float | None,
    remaining_life: str,
    unit: str | None,
    time_to_visit: str,
    output: Output,
    connection: Connection,
    **terms: Any,
) -> None:
    """Decide on one alert, or on FILE, a CSV of id, probability and planned_visit_in.

    \b
    Example:
      wearline alert --probability 0.7 --remaining-life units.json --unit 101 \\
        --time-to-visit uniform:low=24,high=72 --planned-visit-in 300 \\
        --corrective-cost 5000 --proactive-cost 1200 --combined-cost 700
    """
    if (file is None) == (probability is None):
        raise click.UsageError("Give either --probability for one alert, or a FILE of alerts.")
    if planned_visit_in is not None and math.isnan(planned_visit_in):
        raise CommandError("--planned-visit-in: is not a number. Leave it out if none is planned.")
    life = _life_of(read_argument(remaining_life, v1.Distribution), unit)
    visit = read_argument(time_to_visit, v1.Distribution)
    terms["planned_visit_in"] = planned_visit_in
    columns = {} if file is None else roles.find_columns(read_table(file), _ROLES)
    if columns:
        terms |= _alerts_in(columns, planned_visit_in)
    else:
        terms |= {"probability": probability, "id": unit or "1"}

    def locate(field: str) -> str | None:
        match = re.fullmatch(r"alerts\[(\d+)\]\.(\w+)", field)
        if match is not None and match[2] in columns:
            return columns[match[2]].place(int(match[1]))
        return flag_of(field.rpartition("].")[2])

    with connection.open(locate) as client:
        result = client.evaluate_alerts(remaining_life=life, time_to_visit=visit, **terms)
    output.report(result, locate)


def _alerts_in(columns: Mapping[str, Column], planned_visit_in: float | None) -> dict[str, Any]:
    chances = columns["probability"]
    ids = columns["id"].labels() if "id" in columns else [f"row {at}" for at in chances.lines]
    alerts: dict[str, Any] = {"probability": chances.numbers(), "id": ids}
    if (visits := columns.get("planned_visit_in")) is not None:
        if planned_visit_in is not None:
            raise CommandError(f"--planned-visit-in: {visits.place()} gives it too. Use one.")
        alerts["planned_visit_in"] = visits.optional_numbers()
    return alerts


def _life_of(saved: Message, unit: str | None) -> Message:
    if not isinstance(saved, v1.UpdatePosteriorResponse):
        if unit is not None:
            raise CommandError("--unit: needs update's saved output as --remaining-life.")
        return saved
    if unit is None and len(saved.units) == 1:
        return saved.units[0]
    if unit is not None:
        with suppress(KeyError):
            return wearline.UnitUpdates(saved).by_id(unit).message
    ids = ", ".join(each.id for each in saved.units)
    raise CommandError(f"--unit: choose one of the saved units: {ids:.300}.")
