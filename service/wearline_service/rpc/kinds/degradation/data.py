"""Columns of sensors to checked tables, for a fit, a backtest or an update."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.degradation import limits
from wearline_service.degradation.records import Records, checked_records
from wearline_service.errors import InvalidInputError
from wearline_service.limits import LARGEST
from wearline_service.numerics.arrays import Array
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.degradation.model import check_counts

# By name, each column's field and values. The one signal has the empty name.
Columns: TypeAlias = Mapping[str, tuple[str, Sequence[float]]]


def columns_of(message: v1.DegradationPaths | v1.Readings, *lists: str) -> Columns:
    """The message's `level`, and the named columns in its fields `lists`."""
    found: dict[str, tuple[str, Sequence[float]]] = (
        {"": ("level", message.level)} if message.level else {}
    )
    for field in lists:
        for at, column in enumerate(getattr(message, field)[:]):
            if not column.name or column.name in found:
                raise InvalidInputError(
                    f"{field}[{at}].name", "is empty or comes twice. Give each column its own name."
                )
            found[column.name] = f"{field}[{at}].values", column.values
    return found


def table_of(columns: Columns, names: Sequence[str], rows: int, missing_in: str) -> Array:
    """A column for each of `names`, in which NaN is a gap."""
    table = np.empty((rows, len(names)))
    for at, name in enumerate(names):
        if name not in columns:
            if not name:
                raise InvalidInputError("level", "is missing. Give the signal at each age.")
            raise InvalidInputError(
                missing_in, f"has no column named {name[:100]!r}. Give it, with NaN for a gap."
            )
        field, values = columns[name]
        checks.same_length(field, values, "age", rows)
        table[:, at] = values[:] if rows < 100 else np.asarray(values)
    if np.count_nonzero(huge := np.abs(table) > LARGEST):
        row, at = np.argwhere(huge)[0]
        checks.finite(f"{columns[names[at]][0]}[{row}]", table[row, at])
    return table


def read_records(message: v1.DegradationPaths, names: Sequence[str]) -> Records:
    """With the columns `names`. Call this within the message's path."""
    rows = fields.count_rows(message, "unit", "the unit of each reading")
    check_counts(message.sensors, message.operating_conditions)
    checks.at_most(
        "unit",
        rows * len(names),
        limits.CELLS,
        "readings of all sensors",
        "Send fewer rows or sensors.",
    )
    age = fields.column(message, "age", "unit")
    values = table_of(
        columns_of(message, "sensors", "operating_conditions"), names, rows, "sensors"
    )
    failed = (
        fields.failed_column(message, "unit") if message.outcome else np.zeros(rows, dtype=bool)
    )
    records = checked_records(np.asarray(message.unit, dtype=np.int64), age, values, failed)
    checks.at_most("unit", records.ids.size, limits.UNITS, "units", "Send a sample of them.")
    return records
