"""Any message of data, split by unit into a part to fit and a part to try."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from numpy.typing import NDArray

from wearline import v1
from wearline.columns import fill, varints
from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import row_chunks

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
    checkpoint()
    rows = max((len(values) for field, values in data.ListFields() if _has_rows(field)), default=0)
    if counts := getattr(data, "count", None):
        return rows, float(np.asarray(counts).sum())
    if not (ids := getattr(data, "unit", None)):
        return rows, rows
    unit = np.asarray(ids)
    checkpoint()
    steps = np.diff(unit)
    return rows, 1 + int(np.count_nonzero(steps if (steps >= 0).all() else np.diff(np.sort(unit))))


@dataclass(frozen=True)
class Part:
    """Some units of the `data`. It is copied only on demand, as a copy can take 100 MiB."""

    data: Any
    unit: NDArray[np.int32]
    """Of each row."""
    chosen: Mask
    count: Array
    """This and `chosen` have an entry for each unit."""

    def write(self, copy: Any, names: Container[str] | None = None) -> None:
        """Fills an empty message with its rows: in these fields, or in all that a fit needs."""
        checkpoint()
        rows = self.chosen[self.unit]
        for field, values in self.data.ListFields():
            if field.name not in _REPORTS and (names is None or field.name in names):
                _write(copy, field, self.count if field.name == "count" else values, rows)


class Columns:
    """Any message of data with its columns read once, so that many parts are quick to write."""

    def __init__(self, data: Any) -> None:
        self._fields: list[tuple[FieldDescriptor, Any]] = []
        for field, values in data.ListFields():
            checkpoint()
            if field.message_type is v1.Column.DESCRIPTOR:
                values = [
                    SimpleNamespace(name=it.name, values=np.asarray(it.values)) for it in values
                ]
            elif _has_rows(field):  # One long text must not set the width of every cell.
                values = np.asarray(values, object if field.type == field.TYPE_STRING else None)
            self._fields.append((field, values))

    def by_path(self) -> dict[str, Any]:
        """The columns, as `age` or `covariates[0].values`."""
        columns = {field.name: values for field, values in self._fields if _has_rows(field)}
        for field, values in self._fields:
            if field.message_type is v1.Column.DESCRIPTOR:
                columns |= {f"{field.name}[{at}].values": it.values for at, it in enumerate(values)}
        return columns

    def write(self, copy: Any, rows: Indices) -> None:
        """Fills an empty message with these rows, and with every option."""
        for field, values in self._fields:
            _write(copy, field, values, rows)


def _write(copy: Any, field: FieldDescriptor, values: Any, rows: Mask | Indices) -> None:
    if _has_rows(field):
        _extend(copy, field.name, values, rows)
    elif field.message_type is v1.Column.DESCRIPTOR:
        for each in values:
            _extend(getattr(copy, field.name).add(name=each.name), "values", each.values, rows)
    else:
        copy.MergeFrom(type(copy)(**{field.name: values}))


def _extend(message: Message, name: str, values: Any, rows: Mask | Indices) -> None:
    checkpoint()
    column = np.asarray(values)[rows]
    checkpoint()
    if column.dtype.kind == "f":
        fill(message, **{name: column})
    elif column.dtype.kind in "iu":
        fill(message, **{name: varints(column.astype(np.int64, copy=False))})
    else:
        getattr(message, name).extend(column.tolist())


def splits(data: Any, folds: int, start_date: Array, seed: int) -> Iterator[tuple[Part, Part]]:
    """For each fold, the data to fit and the data to try. Call this once `data` has been fitted."""
    unit = _numbered(np.asarray(getattr(data, "unit", None) or np.arange(size_of(data)[0])))
    rows, units = unit.size, int(unit.max()) + 1
    count = np.ones(units)
    if counts := getattr(data, "count", None):
        count[unit] = counts
    if start_date.size:
        checks.same_length("validation.start_date", start_date, "the data", rows)
        checks.finite_column("validation.start_date", start_date)
        started = np.empty(units)
        started[unit] = start_date
        if (row := checks.first_row(started[unit] != start_date)) is not None:
            problem = "differs from another of the same unit. Give the date on which it was new."
            raise InvalidInputError(f"validation.start_date[{row}]", problem)
        dates, date = np.unique(started, return_inverse=True)
        before = np.append(0, np.bincount(date, count, dates.size).cumsum())
        part = (before[date] / before[-1] * folds).astype(int)
        for fold in np.unique(part[part >= max(round(_EARLIEST * folds), 1)]).tolist():
            yield Part(data, unit, part < fold, count), Part(data, unit, part == fold, count)
        return
    # Failures are dealt out evenly, and so are the units of a row that counts several.
    order = np.lexsort((np.random.default_rng(seed).random(units), _have_ended(data, unit)))
    size, dealt = np.ceil(count), np.empty(units)
    dealt[order] = size[order].cumsum() - size[order]
    for fold in range(folds):
        share = (
            np.ceil((dealt + size - fold) / folds) - np.ceil((dealt - fold) / folds)
        ) / size.clip(1)
        held = count * share
        if held.any():
            yield Part(data, unit, held < count, count - held), Part(data, unit, held > 0, held)


def _numbered(ids: Indices) -> NDArray[np.int32]:
    """Each row's place among the distinct `ids`."""
    ranked, unit = np.sort(ids), np.empty(ids.size, np.int32)
    checkpoint()
    distinct = ranked[np.append(True, ranked[1:] != ranked[:-1])]
    for part in row_chunks(ids.size, 4):
        unit[part] = distinct.searchsorted(ids[part])
    return unit


def _have_ended(data: Any, unit: NDArray[np.int32]) -> Mask:
    """Whether each unit has a row with a failure."""
    outcome = np.asarray(getattr(data, "outcome", None) or np.zeros(unit.size))
    ended = (outcome != v1.Outcome.OUTCOME_SURVIVED) & (outcome != v1.Outcome.OUTCOME_UNSPECIFIED)
    return np.bincount(unit[ended], minlength=unit.max() + 1) > 0
