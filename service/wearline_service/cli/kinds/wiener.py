"""Readings of a signal that wears towards a failure level."""

import re

import click

from wearline.columns import rows_by_label
from wearline_service.cli import roles
from wearline_service.cli.failures import CommandError
from wearline_service.cli.kinds.base import Kind, Loaded, Reader
from wearline_service.cli.table import Column, Table
from wearline_service.cli.text import note

_ROLES = (roles.UNIT, roles.AGE, roles.LEVEL)


def _readings(table: Table, until_age: float | None) -> Loaded:
    columns = roles.find_columns(table, _ROLES)
    if until_age is not None:
        kept = rows_until(columns["age"], until_age)
        columns = {name: column.only(kept) for name, column in columns.items()}
    ages, levels = columns["age"].numbers(), columns["level"].numbers()
    units = columns["unit"].labels() if "unit" in columns else ["0"] * len(ages)
    rows_of_units = list(rows_by_label(units).values())

    def locate(field: str) -> str | None:
        match = re.fullmatch(r"units\[(\d+)\]\.readings\.(age|level)\[(\d+)\]", field)
        if match is None:
            return None
        return columns[match[2]].place(rows_of_units[int(match[1])][int(match[3])])

    return Loaded({"unit": units, "age": ages, "level": levels}, locate)


def rows_until(column: Column, last_age: float) -> list[int]:
    ages = column.numbers()
    kept = [row for row, age in enumerate(ages) if age <= last_age]
    if not kept:
        raise CommandError(f"--until-age: leaves no readings. The first is at {min(ages):g}.")
    note(f"Left out {len(ages) - len(kept):,} readings after age {last_age:g}.")
    return kept


UNTIL_AGE = click.Option(["--until-age"], type=float, help="Use only the readings up to this age.")
READINGS = Reader(_readings, _ROLES, [UNTIL_AGE])

KIND = Kind("wiener", model_field="wiener_degradation", update=READINGS)
