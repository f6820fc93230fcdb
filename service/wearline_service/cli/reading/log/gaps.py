"""Readings that are missing, or beyond what the instrument can measure."""

import re
from dataclasses import replace

from wearline_service.cli.reading.covariates import LIMIT, without_marks
from wearline_service.cli.reading.log import columns
from wearline_service.cli.reading.numbers import Stored
from wearline_service.cli.reading.table import Table
from wearline_service.cli.text import note


def with_plain_readings(table: Table) -> Table:
    """A mark of a gap becomes an empty cell, `<1` half its limit, and `>90` its limit."""
    for at in columns.measured(table):
        given = table.column(at)
        cells = list(without_marks(given).cells)
        if re.search("[<≤>≥]", "".join(cells)):
            signs = {row: it[0] for row, it in enumerate(cells) if LIMIT.match(it)}
            bare = [LIMIT.sub("", it) if row in signs else it for row, it in enumerate(cells)]
            values = replace(given, cells=bare).optional_numbers()
            for row, sign in signs.items():
                if (limit := values[row]) is not None:
                    cells[row] = Stored(limit / 2 if "<" in sign or "≤" in sign else limit)
            if signs:
                first = min(signs)
                note(
                    f"{given.place(first)}: took {given.cells[first]!r:.40} as {cells[first]}. A "
                    "reading below a limit counts as half of it, and one above as the limit. "
                    f"Such readings: {len(signs):,}."
                )
        if cells != given.cells:
            table = table.with_cells(at, cells)
    return table
