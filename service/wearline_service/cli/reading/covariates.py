"""Which of a table's columns hold readings, beside those that play a role."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import click

from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.names import words
from wearline_service.cli.reading.numbers import is_number
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note

_EMPTY = frozenset({"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "-", "--", "–", "—", "?"})
LIMIT = re.compile(r"\s*[<≤>≥]=?\s*(?=[\d.,])")
"""What precedes the limit in a reading such as `<1`."""
_ID = re.compile(
    r"^(index|idx|row|rownames|unnamed \d+)$|\b(id|serial)$"
    r"|^((row|record|line|serial|unit|sample|reading|inspection|batch|lab|order|report) )?"
    r"(no|nr|num|number)$|^(sample|inspection)$"
)
_CELL = re.compile(r"(?:backtest\.)?(?:histories\.)?(.+?)(?:\[(\d+)\])?", re.DOTALL)
IGNORE = click.Option(["--ignore"], metavar="NAME,...", multiple=True, help="Columns to leave out.")


def readings_option(flag: str) -> click.Option:
    """The flag that names the columns of readings."""
    text = "The columns of readings. Default: every numeric column that has no other role."
    return click.Option([flag], metavar="NAME,...", multiple=True, help=text)


@dataclass(frozen=True)
class Layout:
    """A table's columns, parted into those with roles and those of readings."""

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
    table: Table,
    wanted: Sequence[roles.Role],
    names: Sequence[str] | None,
    ignored: Sequence[str],
    called: str = "Covariates",
) -> Layout:
    """Takes the named columns as readings, or else every numeric one that has no role."""
    spare: set[int] = set()
    for name in (*(names or ()), *ignored):
        if not (found := table.positions(name)):
            known = ", ".join(map(repr, table.header))
            raise CommandError(f"{table.source}: no column {name!r} is among {known:.300}.")
        spare.update(found)
    if names is None:
        left = [at for at in range(len(table.header)) if at not in spare]
        taken = roles.find_positions(table.without(spare), wanted)
        free = [at for among, at in enumerate(left) if among not in taken and table.header[at]]
        numeric = [at for at in free if is_numeric(table.column(at))]
        names = [table.header[at] for at in numeric]
        spare.update(numeric)
    for name in names:
        if len(table.positions(name)) > 1:
            raise CommandError(f"{table.source}: two columns are named {name!r}. Rename one.")
    columns = roles.find_columns(table.without(spare), wanted)
    note(f"{called}: {', '.join(names) or 'none'}.")
    readings = {name: table.column(table.positions(name)[0]) for name in names}
    return Layout(columns, {name: without_marks(each) for name, each in readings.items()})


def without_marks(column: Column) -> Column:
    """With marks of a gap, such as NA, as empty cells."""
    marks = {cell for cell in set(column.cells) if cell.strip().casefold() in _EMPTY}
    return replace(column, cells=["" if cell in marks else cell for cell in column.cells])


def is_numeric(column: Column) -> bool:
    # Half is enough, so that a typo is refused by its cell and does not lose the column.
    cells = [cell for cell in without_marks(column).cells if cell]
    sample = cells[:: len(cells) // 1000 + 1]
    return bool(cells) and 2 * sum(is_number(LIMIT.sub("", it)) for it in sample) >= len(sample)


def is_identifier(name: str) -> bool:
    """Whether a column of this name numbers or names the rows."""
    return _ID.search(" ".join(words(name))) is not None
