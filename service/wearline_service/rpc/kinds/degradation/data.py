"""Columns of sensors to checked tables, for a fit, a backtest or an update."""

from collections.abc import Sequence

import numpy as np

from wearline import v1
from wearline_service import checks
from wearline_service.degradation import limits
from wearline_service.degradation.records import Records, checked_records
from wearline_service.errors import InvalidInputError
from wearline_service.limits import LARGEST
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import row_chunks
from wearline_service.rpc import fields
from wearline_service.rpc.kinds.degradation.model import check_counts


def table_of(
    message: v1.DegradationPaths | v1.Readings, names: Sequence[str], *lists: str
) -> Array:
    """A column for each of `names`, from the message's fields `lists`. NaN is a gap.

    The empty name is that of the message's `level`.
    """
    columns = {"": message.level} if message.level else {}
    for field in lists:
        for at, column in enumerate(getattr(message, field)[:]):
            if not (name := column.name) or name in columns:
                raise InvalidInputError(
                    f"{field}[{at}].name", "is empty or comes twice. Give each column its own name."
                )
            columns[name] = column.values
    rows = len(message.age)
    table = np.empty((rows, len(names)))
    for at, name in enumerate(names):
        if (values := columns.get(name)) is None:
            if not name:
                raise InvalidInputError("level", "is missing. Give the signal at each age.")
            raise InvalidInputError(
                lists[0], f"has no column named {name[:100]!r}. Give it, with NaN for a gap."
            )
        if len(values) != rows:
            checks.same_length(_field_of(message, name, lists), values, "age", rows)
        if rows == 1:
            table[0, at] = values[0]
        else:
            checkpoint()
            table[:, at] = fields.numbers(values)
    for part in row_chunks(rows, len(names)):
        if np.count_nonzero(huge := np.abs(table[part]) > LARGEST):
            row, at = np.argwhere(huge)[0] + (part.start, 0)
            checks.finite(f"{_field_of(message, names[at], lists)}[{row}]", table[row, at])
    return table


def _field_of(message: v1.DegradationPaths | v1.Readings, name: str, lists: Sequence[str]) -> str:
    places = (
        f"{field}[{at}].values"
        for field in lists
        for at, column in enumerate(getattr(message, field))
        if column.name == name
    )
    return next(places, "level")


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
    values = table_of(message, names, "sensors", "operating_conditions")
    failed = (
        fields.failed_column(message, "unit") if message.outcome else np.zeros(rows, dtype=bool)
    )
    records = checked_records(np.asarray(message.unit, dtype=np.int64), age, values, failed)
    checks.at_most("unit", records.ids.size, limits.UNITS, "units", "Send a sample of them.")
    return records
