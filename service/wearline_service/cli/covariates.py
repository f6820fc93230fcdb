"""Which of a table's columns hold readings, beside those that play a role."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from wearline_service.cli import roles
from wearline_service.cli.failures import CommandError
from wearline_service.cli.table import Column, Table
from wearline_service.cli.text import note

_EMPTY = frozenset({"", "na", "n/a", "nan", "null"})
_NUMBER = re.compile(r"\s*[-+]?(\d[\d,]*\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")
_CELL = re.compile(r"(?:backtest\.)?(?:histories\.)?(.+?)(?:\[(\d+)\])?", re.DOTALL)


@dataclass(frozen=True)
class Layout:
    columns: dict[str, Column]
    """By role."""
    readings: dict[str, Column]

    def locate(self, field: str) -> str | None:
        """The cell or column behind a field, as the client or the server names it."""
        places = dict(self.columns)
        for position, (name, column) in enumerate(self.readings.items()):
            places[f"covariates[{name!r}]"] = places[f"covariates[{position}].values"] = column
        cell = _CELL.fullmatch(field)
        if cell is None or cell[1] not in places:
            return None
        return places[cell[1]].place(None if cell[2] is None else int(cell[2]))


def find_layout(
    table: Table, wanted: Sequence[roles.Role], names: Sequence[str] | None, ignored: Sequence[str]
) -> Layout:
    """Takes the named columns as readings, or else every numeric one that has no role."""
    for name in (*(names or ()), *ignored):
        if name not in table.header:
            known = ", ".join(map(repr, table.header))
            raise CommandError(f"{table.source}: no column {name!r} is among {known:.300}.")
    spare = {*(names or ()), *ignored}
    others = _keeping(table, [at for at, name in enumerate(table.header) if name not in spare])
    if names is None:
        taken = roles.find_positions(others, wanted)
        free = (others.column(at) for at in range(len(others.header)) if at not in taken)
        names = [column.name for column in free if column.name and _is_numeric(column)]
    for name in names:
        if table.header.count(name) > 1:
            raise CommandError(f"{table.source}: two columns are named {name!r}. Rename one.")
    rest = _keeping(others, [at for at, name in enumerate(others.header) if name not in names])
    columns = roles.find_columns(rest, wanted)
    note(f"Covariates: {', '.join(names) or 'none'}.")
    readings = {name: table.column(table.header.index(name)) for name in names}
    return Layout(columns, {name: _without_marks(each) for name, each in readings.items()})


def _keeping(table: Table, positions: Sequence[int]) -> Table:
    rows = [[row[at] for at in positions] for row in table.rows]
    return replace(table, header=[table.header[at] for at in positions], rows=rows)


def _without_marks(column: Column) -> Column:
    cells = ["" if cell.strip().casefold() in _EMPTY else cell for cell in column.cells]
    return replace(column, cells=cells)


def _is_numeric(column: Column) -> bool:
    # Half is enough, so that a typo is refused by its cell and does not lose the column.
    cells = [cell for cell in _without_marks(column).cells if cell]
    return bool(cells) and 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= len(cells)
