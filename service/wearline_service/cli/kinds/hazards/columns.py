"""Which of a table's columns are covariates, when no flag names them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from wearline.columns import rows_by_label
from wearline.indicators import MOST_LEVELS
from wearline_service import limits
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.categories import levels
from wearline_service.cli.reading.covariates import is_identifier, is_numeric, without_marks
from wearline_service.cli.reading.dates import looks_dated
from wearline_service.cli.reading.layout import too_many_rows
from wearline_service.cli.reading.log.columns import position, replacements
from wearline_service.cli.reading.names import words
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note

# Beside readings, a weight is one of them.
COUNT = replace(
    roles.COUNT, usual_names="count quantity qty n freq frequency number_in_state", other_names=""
)
_HINDSIGHT = {
    "cause",
    "mode",
    "reason",
    "comment",
    "comments",
    "remark",
    "remarks",
    "note",
    "notes",
}


def covariates(table: Table, wanted: Sequence[roles.Role], ignored: Sequence[str]) -> list[str]:
    """Numbers that measure something, and text that sorts units into a few groups."""
    table = table.without({at for name in ignored for at in table.positions(name)})
    taken = roles.find_positions(table, wanted)
    unit = position(table, roles.UNIT)
    ids = list(map(str, range(len(table.rows)))) if unit is None else table.column(unit).labels()
    names = []
    for at, name in enumerate(table.header):
        if at in taken or not name:
            continue
        if not is_numeric(column := table.column(at)):
            names += [name] if _groups_units(table, column, ids) else []
        elif reason := _no_reading(column):
            note(f"Warning: {name!r} is left out, since it {reason}. --covariates can name it.")
        else:
            names.append(name)
    return names


def _no_reading(column: Column) -> str | None:
    for role in (COUNT, roles.ENTRY_AGE):
        if role.may_be(column.name):
            return f"seems to hold {role.meaning}"
    cells = [cell.strip() for cell in column.cells]
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 19]
    counts_rows = len(numbers) == len(cells) > 9 and {b - a for a, b in pairwise(numbers)} == {1}
    return "only identifies rows" if is_identifier(column.name) or counts_rows else None


def _groups_units(table: Table, column: Column, ids: Sequence[str]) -> bool:
    """Each unit has one level, and each level a failure, without which it has no finite effect."""
    if _HINDSIGHT & {*words(column.name)} or looks_dated(column):
        return False
    cells = [cell.strip().casefold() for cell in without_marks(column).cells]
    pairs = {(unit, cell) for unit, cell in zip(ids, cells, strict=True) if cell}
    of_unit, count = dict(pairs), len(levels(column))
    if not len(pairs) == len(of_unit) == len({*ids}) or not 2 <= count <= min(
        MOST_LEVELS, len(pairs) / 3
    ):
        return False
    failed = {of_unit[ids[row]] for row, end in replacements(table).items() if end == "failed"}
    if len(failed) < count:
        note(f"Warning: {column.name!r} is left out, since one of its levels has no failure.")
    return len(failed) == count


def one_row_for_each_unit(table: Table, names: Sequence[str]) -> Table:
    """Repeats each life by its count, unless that column is among the covariates `names`."""
    at = position(table, COUNT)
    if at is None or any(at in table.positions(name) for name in names):
        return table
    counts = table.column(at).numbers()
    if not all(count >= 0 and count.is_integer() for count in counts):
        return table
    if sum(counts) > limits.ROWS:
        raise too_many_rows(table.source)
    note(f"Each row stands for as many units as {table.header[at]!r} says.")
    return table.without([at]).only([row for row, it in enumerate(counts) for _ in range(int(it))])


def carried(
    column: Column, ids: list[str], ages: Sequence[float], only_first: bool = False
) -> Column:
    """A gap takes the unit's previous reading, or its next if it has had none."""
    cells = list(column.cells)
    for rows in rows_by_label(ids).values() if "" in cells else ():
        rows = sorted(rows, key=ages.__getitem__)
        last = next((cells[row] for row in rows if cells[row]), "")
        for row in rows:
            if cells[row] and only_first:
                break
            last = cells[row] = cells[row] or last
    if filled := column.cells.count("") - cells.count(""):
        note(f"{column.place()}: gaps filled from the unit's nearest reading: {filled:,}.")
    return replace(column, cells=cells)
