"""Readings of a signal that wears towards a failure level."""

import re
from typing import Any

import click

import wearline
from wearline import v1
from wearline.columns import rows_by_label
from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import enum_choice
from wearline_service.cli.kinds.base import Kind, Loaded, Reader
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.table import Column, Table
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


def _paths(table: Table) -> Loaded:
    columns = roles.find_columns(table, _ROLES)
    arguments: dict[str, Any] = {name: columns[name].numbers() for name in ("age", "level")}
    if "unit" in columns:
        arguments["unit"] = unit_ids(columns["unit"])
    return Loaded(arguments, lambda field: roles.cell_of(columns, field.removeprefix("backtest.")))


def _paths_to_fit(table: Table, until_age: float | None, **flags: Any) -> Loaded:
    if flags["failure_level"] is None:
        raise CommandError("--failure-level: is missing. Give the level at which a unit fails.")
    if until_age is not None:
        (position,) = roles.find_positions(table, [roles.AGE])
        table = table.only(rows_until(table.column(position), until_age))
    paths = _paths(table)
    return Loaded(paths.arguments | flags, paths.locate)


def unit_ids(column: Column) -> list[int] | list[str]:
    """Whole numbers stay as they are, so that a report names the same units as the file."""
    ids = column.labels()
    numbered = all(re.fullmatch(r"0|[1-9][0-9]{0,17}", each) for each in set(ids))
    return list(map(int, ids)) if numbered else ids


def rows_until(column: Column, last_age: float) -> list[int]:
    ages = column.numbers()
    kept = [row for row, age in enumerate(ages) if age <= last_age]
    if not kept:
        raise CommandError(f"--until-age: leaves no readings. The first is at {min(ages):g}.")
    note(f"Left out {len(ages) - len(kept):,} readings after age {last_age:g}.")
    return kept


UNTIL_AGE = click.Option(["--until-age"], type=float, help="Use only the readings up to this age.")
READINGS = Reader(_readings, _ROLES, [UNTIL_AGE])

_FIT_OPTIONS = (
    UNTIL_AGE,
    click.Option(
        ["--failure-level"], type=float, help="The level at which a unit fails. Required."
    ),
    click.Option(
        ["--initial-level"],
        type=float,
        help="The level of a new unit. Default: the median reading at age 0.",
    ),
    click.Option(["--log-scale"], is_flag=True, help="Fit the logarithm of the signal."),
    click.Option(
        ["--fails-only-at-inspection"],
        is_flag=True,
        help="For policies: a unit fails only if an inspection finds it past the level.",
    ),
    click.Option(
        ["--prior"],
        type=enum_choice(v1.PriorKind),
        help="What differs between units. Default: drift and variance, unless they look alike.",
    ),
)

KIND = Kind(
    "wiener",
    model_field="wiener_degradation",
    fit=Reader(_paths_to_fit, _ROLES, _FIT_OPTIONS),
    fit_method=wearline.Client.fit_wiener_paths,
    backtest=Reader(_paths, _ROLES),
    data_message=wearline.wiener_paths,
    update=READINGS,
)
