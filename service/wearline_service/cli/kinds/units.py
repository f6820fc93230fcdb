"""What the readers of tables that follow units over time share."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import click

from wearline import v1
from wearline.columns import rows_by_label
from wearline_service.cli.failures import CommandError, Locate
from wearline_service.cli.kinds.base import Loaded, Reader, Source
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.log.plain import Log
from wearline_service.cli.reading.names import keyword
from wearline_service.cli.reading.outcomes import PREVENTIVE
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note

UNIT = replace(roles.UNIT, required=True)
STATE_ROLES = (roles.UNIT, roles.AGE, replace(roles.OUTCOME, required=False))
UNTIL_AGE = click.Option(["--until-age"], type=float, help="Use only the readings up to this age.")


def unit_ids(column: Column) -> list[int] | list[str]:
    """Whole numbers stay as they are, so that a report names the same units as the file."""
    ids = column.labels()
    numbered = all(re.fullmatch(r"0|[1-9][0-9]{0,17}", each) for each in set(ids))
    return list(map(int, ids)) if numbered else ids


def repeat(table: Table) -> bool:
    """Whether a column of ids has several rows for a unit."""
    if roles.own_ids(table):
        return False
    for at, name in enumerate(table.header):
        if UNIT.may_be(name):
            ids = [cell for cell in table.column(at).cells if cell.strip()]
            if len(set(ids)) < len(ids):
                return True
    return False


def removals(outcome: Column | None) -> list[bool] | None:
    """The rows that say a unit was taken out of service while it still worked."""
    return None if outcome is None else [keyword(cell) in PREVENTIVE for cell in outcome.cells]


def _rows_until(column: Column, last_age: float) -> list[int]:
    ages = column.numbers()
    kept = [row for row, age in enumerate(ages) if age <= last_age]
    if not kept:
        raise CommandError(f"--until-age: leaves no readings. The first is at {min(ages):g}.")
    note(f"Left out {len(ages) - len(kept):,} readings after age {last_age:g}.")
    return kept


def until(table: Table, last_age: float | None) -> Table:
    """The rows that `--until-age` keeps."""
    if last_age is None:
        return table
    (position,) = roles.find_positions(table, [roles.AGE])
    return table.only(_rows_until(table.column(position), last_age))


def last_rows(unit: Column, ages: Sequence[float]) -> list[list[int]]:
    """For each unit, the rows at its greatest age."""
    ends = []
    for rows in rows_by_label(unit.labels()).values():
        last_age = max(ages[row] for row in rows)
        ends.append([row for row in rows if ages[row] == last_age])
    return ends


def require_outcomes(outcome: Column, ends: Sequence[Sequence[int]]) -> None:
    """Refuses a unit none of whose last rows says how its history ended."""
    for rows in ends:
        if not any(outcome.cells[row].strip() for row in rows):
            problem = "is empty in the unit's last row. Write failed or survived."
            raise CommandError(f"{outcome.place(rows[-1])}: {problem}")


def log_outcomes(column: Column, still_working: Sequence[str] = ("",)) -> list[str]:
    """The outcomes of a log, in which a row that ends nothing may be left empty."""
    cells = ["survived" if it.strip().casefold() in still_working else it for it in column.cells]
    return roles.outcomes(replace(column, cells=cells))


def failed_units(
    ids: Sequence[str], ages: Sequence[float], outcomes: Sequence[str]
) -> dict[str, v1.Condition]:
    """The condition of each unit that has a row with a failure."""
    return {
        ids[row]: v1.Condition(age=max(ages[row], 0), failed=True)
        for row, outcome in enumerate(outcomes)
        if outcome != "survived"
    }


def refuse_rows_after(failed: dict[str, v1.Condition], ids: Sequence[str], ages: Column) -> None:
    for row, (unit, age) in enumerate(zip(ids, ages.numbers(), strict=True)):
        if unit in failed and age > failed[unit].age:
            raise CommandError(f"{ages.place(row)}: is after the failure. Give --split-lives.")


def locate_readings(ids: Sequence[str], sent: Sequence[int], locate_row: Locate) -> Locate:
    """Places `units[2].readings.age[0]` as `age[ROW]`, where the rows `sent` became readings."""
    rows_of_units = list(rows_by_label([ids[row] for row in sent]).values())

    def locate(field: str) -> str | None:
        if cell := re.fullmatch(r"units\[(\d+)\]\.readings\.(.+)\[(\d+)\]", field):
            return locate_row(f"{cell[2]}[{sent[rows_of_units[int(cell[1])][int(cell[3])]]}]")
        return None

    return locate


def without_gaps(columns: dict[str, Column], kept: Collection[int] = ()) -> dict[str, Column]:
    """The rows that have a level, and those `kept`."""
    level = columns["level"]
    rows = [row for row, cell in enumerate(level.cells) if cell.strip() or row in kept]
    if len(rows) in (0, len(level.cells)):
        return columns
    note(f"{level.place()}: rows left out for having no reading: {len(level.cells) - len(rows):,}.")
    return {name: column.only(rows) for name, column in columns.items()}


def _levels(source: Source) -> Loaded:
    columns = without_gaps(roles.find_columns(source.table, LEVELS.roles))
    if (last_age := source.flags["until_age"]) is not None:
        kept = _rows_until(columns["age"], last_age)
        columns = {name: column.only(kept) for name, column in columns.items()}
    ages, levels = columns["age"].numbers(), columns["level"].numbers()
    ids = columns["unit"].labels() if "unit" in columns else ["0"] * len(ages)
    locate = locate_readings(ids, range(len(ids)), lambda at: roles.cell_of(columns, f"log.{at}"))
    return Loaded({"unit": ids, "age": ages, "level": levels}, locate)


LEVELS = Reader(
    _levels, (roles.UNIT, roles.AGE, roles.LEVEL), [UNTIL_AGE], log=Log("level", current=True)
)
"""Units' readings of one signal, for `update`."""
