"""Any message of data, split by unit into a part to fit and a part to try."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from wearline import v1
from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint

# By time, this share of the parts is only ever fitted to.
_EARLIEST = 0.4
# Options that only add to a fit's report, which no fold needs.
_REPORTS = ("diagnostics", "bounds", "replicates", "per_unit", "check_assumptions")


def _has_rows(field: FieldDescriptor) -> bool:
    """Whether it has a value for each row, and is not a list of options or of names."""
    is_option = field.enum_type is v1.Family.DESCRIPTOR or field.name.endswith("_names")
    return field.is_repeated and field.message_type is None and not is_option


def size_of(data: Any) -> tuple[int, float]:
    """The number of rows and of units."""
    rows = max((len(values) for field, values in data.ListFields() if _has_rows(field)), default=0)
    if counts := getattr(data, "count", None):
        return rows, float(np.asarray(counts).sum())
    if not (ids := getattr(data, "unit", None)):
        return rows, rows
    unit = np.asarray(ids)
    steps = np.diff(unit)
    return rows, 1 + int(np.count_nonzero(steps if (steps >= 0).all() else np.diff(np.sort(unit))))


def splits(
    data: Any, folds: int, start_date: Array, seed: int
) -> Iterator[tuple[Message, Message]]:
    """For each fold, the data to fit and the data to try. Call this once `data` has been fitted."""
    rows, _ = size_of(data)
    _, unit = np.unique(
        np.asarray(getattr(data, "unit", None) or np.arange(rows)), return_inverse=True
    )
    count = np.asarray(getattr(data, "count", None) or np.ones(rows), dtype=np.float64)
    units = int(unit.max()) + 1
    if start_date.size:
        checks.same_length("validation.start_date", start_date, "the data", rows)
        checks.finite_column("validation.start_date", start_date)
        started, size = np.empty((2, units))
        started[unit], size[unit] = start_date, count
        if (row := checks.first_row(started[unit] != start_date)) is not None:
            problem = "differs from another of the same unit. Give the date on which it was new."
            raise InvalidInputError(f"validation.start_date[{row}]", problem)
        dates, date = np.unique(started, return_inverse=True)
        before = np.append(0, np.bincount(date, size, dates.size).cumsum())
        part = (before[date] / before[-1] * folds).astype(int)[unit]
        for fold in np.unique(part[part >= max(round(_EARLIEST * folds), 1)]).tolist():
            yield _rows(data, part < fold, count), _rows(data, part == fold, count)
        return
    # Failures are dealt out evenly, and so are the units of a row that counts several.
    outcome = np.asarray(getattr(data, "outcome", None) or np.zeros(rows))
    ended = (outcome != v1.Outcome.OUTCOME_SURVIVED) & (outcome != v1.Outcome.OUTCOME_UNSPECIFIED)
    order = np.lexsort((np.random.default_rng(seed).random(units), np.bincount(unit, ended) > 0))
    size, dealt = np.empty((2, units))
    size[unit] = np.ceil(count)
    dealt[order] = size[order].cumsum() - size[order]
    for fold in range(folds):
        share = (
            np.ceil((dealt + size - fold) / folds) - np.ceil((dealt - fold) / folds)
        ) / size.clip(1)
        held = count * share[unit]
        if held.any():
            yield _rows(data, held < count, count - held), _rows(data, held > 0, held)


def _rows(data: Any, chosen: Mask, count: Array) -> Message:
    """A copy with only these rows."""

    def kept(column: Any) -> Any:
        checkpoint()
        return np.asarray(column)[chosen].tolist()

    fields = {}
    for field, values in data.ListFields():
        if field.name == "count":
            values = kept(count)
        elif _has_rows(field):
            values = kept(values)
        elif field.message_type is v1.Column.DESCRIPTOR:
            values = [v1.Column(name=each.name, values=kept(each.values)) for each in values]
        if field.name not in _REPORTS:
            fields[field.name] = values
    copy: Message = type(data)(**fields)
    return copy
