"""Text as indicator columns, named so that a model's own names say how to make them again."""

from collections.abc import Sequence
from dataclasses import replace

from wearline import indicators
from wearline.indicators import MOST_LEVELS
from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading.covariates import is_numeric, without_marks
from wearline_service.cli.reading.table import Column, Table
from wearline_service.cli.text import note


def levels(column: Column) -> list[str]:
    """The commonest first, each as it is first spelt. Case does not count."""
    return indicators.levels(cell for cell in without_marks(column).cells if cell)


def indicator_names(table: Table, names: Sequence[str]) -> list[str]:
    """The names, with each column of text as its levels against the commonest."""
    result = []
    for name in names:
        column = next(map(table.column, table.positions(name)), None)
        if column is None or is_numeric(column):
            result.append(name)
            continue
        if not 2 <= len(found := levels(column)) <= MOST_LEVELS:
            raise CommandError(
                f"{column.place()}: has {len(found):,} different texts. "
                f"Group them into 2 to {MOST_LEVELS}, or leave the column out."
            )
        note(f"{column.name!r} is text, so each level is compared with {found[0]!r}.")
        result += indicators.names(column.name, found)
    return result


def with_indicators(table: Table, names: Sequence[str]) -> Table:
    """With the indicators among `names` in place of their columns of text."""
    for name, known in indicators.texts(set(names) - set(table.header)).items():
        if not (found := table.positions(name)):
            raise CommandError(f"{table.source}: has no column {name!r}, which the model needs.")
        cells = {"": [""] * (len(known) - 1)} | {
            level.casefold(): [str(int(level == it)) for it in known[1:]] for level in known
        }
        added = without_marks(table.column(found[0])).read_distinct(
            lambda cell, cells=cells: cells[cell.casefold()],  # type: ignore[misc]
            f"a level that the model knows: {', '.join(map(repr, known))}",
        )
        rows = [(*row, *more) for row, more in zip(table.rows, added, strict=True)]
        header = [*table.header, *indicators.names(name, known)]
        table = replace(table, header=header, rows=rows).without(found[:1])
    return table
