"""The columns of a log, found by name or else by shape."""

import re
from collections.abc import Sequence
from dataclasses import replace

import click

from wearline_service.cli.failures import CommandError
from wearline_service.cli.flags import listed_names
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.covariates import is_identifier, is_numeric
from wearline_service.cli.reading.dates import looks_dated
from wearline_service.cli.reading.names import keyword, words
from wearline_service.cli.reading.outcomes import PREVENTIVE
from wearline_service.cli.reading.service_dates import INSTALLED as _INSTALLED
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note

# Beside readings, a time to failure is what is left of a life.
AGE = replace(
    roles.AGE,
    required=False,
    other_names=re.sub(r"time_to_failure|ttf", "", roles.AGE.other_names)
    + " timepoint timepoints meter hour_meter odometer",
)
DATE = roles.Role(
    "date",
    "dates of readings",
    "date timestamp datetime date_time reading_date inspection_date sample_date event_date",
    False,
)
INSTALLED = replace(_INSTALLED, required=False, other_names="")
OUTCOME = replace(roles.OUTCOME, required=False)
LEVEL = replace(roles.LEVEL, required=False)
INSPECTED = ("", "inspection", "inspected")
"""Outcomes that end nothing."""


def position(table: Table, role: roles.Role) -> int | None:
    """Of the column with the role, among those to which no flag gives another use."""
    context = click.get_current_context()
    names = [
        it for flag, it in context.meta.items() if flag.endswith("-column") and flag != role.flag
    ]
    for flag in ("ignore", "covariates", "sensors", "operating_conditions"):
        names += listed_names(context.params.get(flag) or ())
    used = {at for name in filter(None, names) for at in table.positions(name)}
    header = ["" if at in used else name for at, name in enumerate(table.header)]
    try:
        return next(iter(roles.find_positions(replace(table, header=header), [role])), None)
    except CommandError:
        if role.name in ("unit", "age") or (
            role.is_flagged() and role.name in ("date", "installed")
        ):
            raise
        return None  # The kind's reader says so, if it needs the column.


def assign(role: roles.Role, name: str) -> None:
    """From here on the column has the role, as if its flag had named it."""
    click.get_current_context().meta[role.flag] = name


def times(table: Table) -> tuple[int | None, int | None]:
    """The positions of the ages and of the dates."""
    age = position(table, AGE)
    if age is not None and looks_dated(table.column(age)):
        return None, age
    if (date := position(table, DATE)) is not None and looks_dated(
        table.column(date), compact=True
    ):
        return age, date
    if age is not None:
        return age, None
    if date is not None:
        return None, date
    others = set(range(len(table.header))) - {position(table, INSTALLED)}
    dated = [at for at in others if looks_dated(table.column(at))]
    return None, dated[0] if len(dated) == 1 else None


def unit_labels(table: Table) -> list[str]:
    """Each row's unit. A table with no ids is about one."""
    at = position(table, roles.UNIT)
    return ["0"] * len(table.rows) if at is None else table.column(at).labels()


def measured(table: Table) -> list[int]:
    """The positions of the numeric columns that have no role and identify nothing."""
    taken = {*times(table), *(position(table, it) for it in (roles.UNIT, OUTCOME, INSTALLED))}
    return [
        at
        for at, name in enumerate(table.header)
        if at not in taken and not is_identifier(name) and is_numeric(table.column(at))
    ]


def replacements(table: Table) -> dict[int, str]:
    """The rows that say "failed" or "preventive". What is unclear is left to the kind's reader."""
    if (at := position(table, OUTCOME)) is None:
        return {}
    column = table.column(at)
    said = {cell for cell in set(column.cells) if keyword(cell) not in INSPECTED}
    rows = [row for row, cell in enumerate(column.cells) if cell in said]
    try:
        outcomes = roles.outcomes(column.only(rows))
    except CommandError:
        return {}
    planned = set(filter(is_planned, said))
    return {
        row: "failed" if outcome == "failed" else "preventive"
        for row, outcome in zip(rows, outcomes, strict=True)
        if outcome == "failed" or column.cells[row] in planned
    }


def is_planned(cell: str) -> bool:
    return keyword(cell) in PREVENTIVE


def find_unit(table: Table) -> None:
    """With no usual name, the ids are the one column that parts the rows into series."""
    time = next((at for at in times(table) if at is not None), None)
    if time is None or position(table, roles.UNIT) is not None:
        return
    moments, ended = table.column(time).cells, replacements(table)
    taken = {time, *(position(table, role) for role in (OUTCOME, LEVEL, INSTALLED))}
    found = [
        name
        for at, name in enumerate(table.header)
        if at not in taken and _parts_series(table.column(at), moments, list(ended))
    ]
    if len(found) == 1:
        note(f"Took {found[0]!r} for the unit ids, by its shape (see {roles.UNIT.flag}).")
        assign(roles.UNIT, found[0])


def _parts_series(column: Column, moments: Sequence[str], ends: Sequence[int]) -> bool:
    cells, labels = column.cells, set(column.cells)
    if not 2 <= len(labels) <= len(cells) / 2 or not all(map(str.strip, labels)):
        return False
    if len(set(zip(cells, moments, strict=True))) < 0.95 * len(cells):
        return False
    if {*words(column.name)[-1:]} & {"id", "no", "nr", "num", "number", "tag", "serial"}:
        return True
    # A maker or an inspector parts rows too, but has many failures, or shares no times.
    if len({cells[row] for row in ends}) < len(ends) or len(set(moments)) > 0.75 * len(cells):
        return False
    blocks = 1 + sum(map(str.__ne__, cells, cells[1:]))
    return blocks == len(labels) or not is_numeric(column)


def find_level(table: Table) -> None:
    """With no usual name, the signal is the one numeric column that changes within a unit."""
    if position(table, LEVEL) is not None or times(table) == (None, None):
        return
    ids = unit_labels(table)
    free = measured(table)
    moving = [
        at for at in free if len({*zip(ids, table.column(at).cells, strict=True)}) > len({*ids})
    ]
    if len(found := moving or free) == 1:
        name = table.header[found[0]]
        note(f"Took {name!r} for the readings, as no other column fits (see {LEVEL.flag}).")
        assign(LEVEL, name)
