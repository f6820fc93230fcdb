"""The column in which a row of a fleet's file stands for several like units."""

import re
from dataclasses import dataclass, replace
from typing import Any

from wearline_service.cli.failures import CommandError, Locate
from wearline_service.cli.kinds.base import Loaded, Reader, Source
from wearline_service.cli.own_costs import by_unit, unit_of_each_row
from wearline_service.cli.reading import roles
from wearline_service.cli.text import note

MOST_UNITS = 1_000_000
# Beside readings, a count, a frequency or a weight is more likely a reading.
_QUANTITY = replace(roles.COUNT, usual_names="quantity qty", other_names="number_of_units")


@dataclass(frozen=True)
class Quantities:
    """How many like units each id stands for."""

    of_unit: dict[str, float]

    def expand(self, fleet: dict[str, Any], locate: Locate) -> tuple[dict[str, Any], Locate]:
        """The client's arguments with `A #1`, `A #2` and so on for `A`, and how to place them."""
        sizes = [int(self.of_unit.get(unit, 1)) for unit in fleet["unit"]]
        rows = [row for row, size in enumerate(sizes) for _ in range(size)]
        ids = [
            unit if size == 1 else f"{unit} #{copy + 1}"
            for unit, size in zip(fleet["unit"], sizes, strict=True)
            for copy in range(size)
        ]
        known = fleet.get("conditions", {})
        owners = zip(ids, (fleet["unit"][row] for row in rows), strict=True)
        expanded: dict[str, Any] = {
            name: [column[row] for row in rows]
            for name, column in fleet.items()
            if name != "conditions"
        }
        expanded["conditions"] = {copy: known[unit] for copy, unit in owners if unit in known}

        def by_row(field: str) -> str | None:
            return locate(re.sub(r"(?<=^units\[)\d+", lambda at: str(rows[int(at[0])]), field))

        return expanded | {"unit": ids}, by_row


def with_quantities(reader: Reader, has_readings: bool) -> Reader:
    """Makes a reader of `update` add the file's `Quantities` to its arguments, as `quantities`."""
    role = _QUANTITY if has_readings else roles.COUNT

    def read(source: Source) -> Loaded:
        table = source.table
        if not (taken := roles.find_positions(table, [role])):
            return reader.read(source)
        units = reader.read(replace(source, table=table.without(taken)))
        column = table.column(*taken)
        counts = column.optional_numbers() if has_readings else column.numbers()
        for row, count in enumerate(counts):
            if count is not None and not (count >= 0 and count.is_integer()):
                raise CommandError(f"{column.place(row)}: is {count:g}. Write a whole number.")
        of_unit = by_unit(column, unit_of_each_row(table, units.arguments["unit"]), "quantity")
        ids = units.arguments["unit"]
        total = sum(of_unit.get(unit, 1) for unit in (set(ids) if has_readings else ids))
        if not 1 <= total <= MOST_UNITS:
            raise CommandError(
                f"{column.place()}: adds up to {total:,.15g} units. Give 1 to {MOST_UNITS:,}."
            )
        note(f"{table.source}: count from {column.name!r}, {total:,.0f} units in all.")
        return units.plus({"quantities": Quantities(of_unit)})

    return replace(reader, read=read, roles=(*reader.roles, role))
