"""`--wide`: a column for each unit."""

from collections import Counter
from dataclasses import replace

from wearline_service import limits
from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import roles
from wearline_service.cli.reading.covariates import is_numeric, without_marks
from wearline_service.cli.reading.layout import too_many_rows
from wearline_service.cli.reading.log import columns
from wearline_service.cli.reading.names import key
from wearline_service.cli.reading.table import Table
from wearline_service.cli.text import note

_SUMMARIES = ("mean", "average", "avg", "median", "total", "sum", "min", "max", "limit")


def stacked(table: Table) -> Table:
    """A row for each reading. The times are in a column of a usual name, or else in the first."""
    times = [at for at in columns.times(table) if at is not None] or [0]
    units = [at for at in range(len(table.header)) if at not in times]
    others = [
        at
        for at in units
        if key(table.header[at]) in _SUMMARIES or not is_numeric(table.column(at))
    ]
    if others:
        note(f"Not taken as units: {', '.join(repr(table.header[at]) for at in others):.300}.")
    units = sorted({*units} - {*others})
    names = Counter(table.header[at] for at in units)
    for name in (*names, *(table.header[at] for at in others if table.header[at])):
        if names[name] > 1 or not name or roles.UNIT.may_be(name):
            raise CommandError(
                f"--wide: column {name!r:.40} of {table.source} is not one unit's. "
                "Head each column with its own id, or leave the flag out."
            )
    rows: list[tuple[str, ...]] = []
    lines: list[int | str] = []
    for at in units:
        name, cells = table.header[at], without_marks(table.column(at)).cells
        for row, cell, line in zip(table.rows, cells, table.lines, strict=True):
            if cell:
                rows.append((name, *(row[time] for time in times), cell))
                lines.append(f"row {line} under {name!r}")
        if len(rows) > limits.ROWS:
            raise too_many_rows(table.source)
    if not rows:
        raise CommandError(f"--wide: {table.source} has no readings beside its times. Add some.")
    header = ["unit", *(table.header[at] or "time" for at in times), "reading"]
    if columns.times(table) == (None, None):
        columns.assign(roles.AGE, header[1])
    note(f"{table.source}: {len(units):,} units in columns, with their times in {header[1]!r}.")
    return replace(table, header=header, rows=rows, lines=lines)
