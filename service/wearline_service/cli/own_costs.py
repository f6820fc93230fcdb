"""The columns in which a fleet's file gives units their own costs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from wearline_service.cli.failures import CommandError
from wearline_service.cli.kinds.base import Loaded, Reader, Source
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note

COST_ROLES = (
    roles.Role(
        "preventive_cost",
        "units' own costs of a planned replacement",
        "preventive_cost planned_cost replacement_cost cp",
        False,
    ),
    roles.Role(
        "corrective_cost", "units' own costs of a failure", "corrective_cost failure_cost cf", False
    ),
)


@dataclass(frozen=True)
class OwnCosts:
    """A file's columns of costs, by role, and the unit that each row is about."""

    columns: dict[str, Column] = field(default_factory=dict)
    unit_of_row: Sequence[str] = ()

    def arguments(self, ids: Sequence[str]) -> dict[str, Any]:
        """The client's columns for these units."""
        return {
            f"own_{name}": list(map(by_unit(column, self.unit_of_row, "cost").get, ids))
            for name, column in self.columns.items()
        }

    def place(self, path: str, ids: Sequence[str]) -> str | None:
        """The cell behind a field such as `units[3].preventive_cost`."""
        match = re.fullmatch(r"units\[(\d+)\]\.(\w+)", path)
        if match is None or (column := self.columns.get(match[2])) is None:
            return None
        rows = [row for row, unit in enumerate(self.unit_of_row) if unit == ids[int(match[1])]]
        filled = [row for row in rows if column.cells[row].strip()]
        return column.place(next(iter(filled or rows), None))


def by_unit(column: Column, unit_of_row: Sequence[str], called: str) -> dict[str, float]:
    """The one number that each unit has in a column, in any of its rows."""
    values: dict[str, float] = {}
    for row, (unit, value) in enumerate(zip(unit_of_row, column.optional_numbers(), strict=True)):
        if value is not None and values.setdefault(unit, value) != value:
            raise CommandError(
                f"{column.place(row)}: unit {unit!r:.40} has another {called} in an earlier row. "
                "Give each unit one."
            )
    return values


def with_own_costs(reader: Reader) -> Reader:
    """Makes a reader of `update` add the file's `OwnCosts` to its arguments, as `own_costs`."""

    def read(source: Source) -> Loaded:
        table = source.table
        if not (taken := roles.find_positions(table, COST_ROLES)):
            return reader.read(source)
        note(f"{table.source}: own {', '.join(roles.in_words(table, taken))}.")
        units = reader.read(replace(source, table=table.without(taken)))
        columns = {role.name: table.column(at) for at, role in taken.items()}
        costs = OwnCosts(columns, unit_of_each_row(table, units.arguments["unit"]))
        return units.plus({"own_costs": costs})

    return replace(reader, read=read, roles=(*reader.roles, *COST_ROLES))


def unit_of_each_row(table: Table, ids: Sequence[str]) -> Sequence[str]:
    """The reader's `ids` may lack rows, such as those after --until-age."""
    for position in roles.find_positions(table, [roles.UNIT]):
        return table.column(position).labels()
    if ids and ids[0].startswith("row "):
        return [f"row {line}" for line in table.lines]
    return ids if len(ids) == len(table.rows) else [ids[0]] * len(table.rows)
