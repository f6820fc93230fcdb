"""Results as tables of plain values, for pandas and spreadsheets. None is an empty cell."""

from collections.abc import Iterable, Sequence
from functools import singledispatch
from typing import Any

Row = dict[str, Any]
Columns = dict[str, list[Any]]


@singledispatch
def tables(result: object) -> dict[str, Columns]:
    """A result's tables by name. The first is its main one."""
    raise TypeError(f"No tables are registered for {type(result).__name__}.")


def row_of(source: object, names: Iterable[str]) -> Row:
    """These attributes of `source`, with None for any that it lacks."""
    return {name: getattr(source, name, None) for name in names}


def as_columns(rows: Sequence[Row], always: Sequence[str] = ()) -> Columns:
    """The columns `always`, then the others that have a value in some row."""
    filled = {name for row in rows for name, cell in row.items() if cell is not None}
    names = dict.fromkeys([*always, *(name for row in rows for name in row if name in filled)])
    return {name: [row.get(name) for row in rows] for name in names}
