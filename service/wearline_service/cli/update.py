"""`wearline update`."""

import re
from collections.abc import Mapping
from dataclasses import replace

import click

import wearline
from wearline import v1
from wearline.columns import rows_by_label
from wearline_service.cli import roles
from wearline_service.cli.documents import read_argument, read_message
from wearline_service.cli.failures import CommandError
from wearline_service.cli.runner import (
    Connection,
    Output,
    connection_options,
    flag_of,
    output_options,
)
from wearline_service.cli.table import Column, read_table
from wearline_service.cli.text import note

_ROLES = (roles.UNIT, roles.AGE, roles.LEVEL)


@click.command()
@click.argument("model")
@click.argument("file")
@click.option("--conditions", metavar="FILE", help="The last update's saved output, to go on from.")
@click.option("--until-age", type=float, help="Use only the readings up to this age.")
@click.option(
    "--quantile",
    "quantiles",
    type=float,
    multiple=True,
    help="A risk of failure to give the time to. Default 0.05, 0.5 and 0.95.",
)
@roles.column_options(_ROLES)
@output_options
@connection_options
def update(
    model: str,
    file: str,
    conditions: str | None,
    until_age: float | None,
    quantiles: tuple[float, ...],
    output: Output,
    connection: Connection,
) -> None:
    """Give each unit's remaining life under MODEL, from FILE, a CSV of unit, age and level.

    \b
    Example:
      wearline update wiener:drift=0.002,volatility=0.01,failure_level=10,drift_sd=0.0004 \\
        readings.csv --out units.json
    """
    given = read_argument(model, v1.Model)
    earlier = None
    if conditions is not None:
        earlier = wearline.UnitUpdates(read_message(conditions, v1.UpdatePosteriorResponse))
    columns = roles.find_columns(read_table(file), _ROLES)
    if until_age is not None:
        columns = _until(columns, until_age)
    ages, levels = columns["age"].numbers(), columns["level"].numbers()
    units = columns["unit"].labels() if "unit" in columns else ["0"] * len(ages)
    rows_of_units = list(rows_by_label(units).values())

    def locate(field: str) -> str | None:
        match = re.fullmatch(r"units\[(\d+)\]\.readings\.(age|level)\[(\d+)\]", field)
        if match is None:
            return flag_of(field)
        return columns[match[2]].place(rows_of_units[int(match[1])][int(match[3])])

    with connection.open(locate) as client:
        result = client.update_posterior(
            given, unit=units, age=ages, level=levels, conditions=earlier, quantiles=quantiles
        )
    output.report(result, locate)


def _until(columns: Mapping[str, Column], last_age: float) -> dict[str, Column]:
    ages = columns["age"].numbers()
    kept = [row for row, age in enumerate(ages) if age <= last_age]
    if not kept:
        raise CommandError(f"--until-age: leaves no readings. The first is at {min(ages):g}.")
    note(f"Left out {len(ages) - len(kept):,} readings after age {last_age:g}.")
    lines = [columns["age"].lines[row] for row in kept]
    return {
        name: replace(column, cells=[column.cells[row] for row in kept], lines=lines)
        for name, column in columns.items()
    }
