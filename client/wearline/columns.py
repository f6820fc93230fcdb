"""Reads callers' lists, arrays and data frames strictly, and packs them into messages."""

from collections.abc import Callable, Iterable, Sized
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, Protocol, TypeAlias, cast

import numpy as np
from google.protobuf.message import Message
from numpy.typing import ArrayLike, NDArray

from wearline import v1
from wearline.errors import InvalidArgumentError, invalid
from wearline.messages import EnumType, enum_number

GROUP_SEPARATOR = ": "
_LENGTH_DELIMITED = 2
_LARGE_BYTES = 2**16
_MOST_KEPT_BYTES = 31 * 2**20


class _Items(Protocol):
    def items(self) -> Iterable[tuple[Any, Any]]: ...


class _ArrowTable(Protocol):
    def __arrow_c_stream__(self) -> object: ...


NamedColumns: TypeAlias = _Items | _ArrowTable
"""A mapping from names to columns, a pandas or polars DataFrame, or an Arrow table."""


def is_table(table: object) -> bool:
    """Whether this is `NamedColumns`."""
    return any(hasattr(type(table), it) for it in ("items", "get_columns", "column_names"))


def items(name: str, table: Any) -> Iterable[tuple[Any, Any]]:
    """The name and the cells of each of `NamedColumns`."""
    if not is_table(table):
        raise invalid(name, f"got {type(table).__name__}. Pass columns by name, or a DataFrame.")
    if hasattr(type(table), "get_columns"):
        return [(column.name, column) for column in table.get_columns()]
    if hasattr(type(table), "column_names"):
        return zip(table.column_names, table.columns, strict=True)
    return cast(_Items, table).items()


def cells_of(values: Any) -> Any:
    """A column that yields plain values, as an Arrow array does not."""
    return values.to_pylist() if hasattr(type(values), "to_pylist") else values


def numbers(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """A column of doubles. The server judges their range."""
    array = _column(name, values)
    if array.dtype.kind not in "fiu" or _hides_booleans(values):
        _require(name, values, _is_number, "is not a number. Convert it, or leave the row out.")
    return np.ascontiguousarray(array, dtype="<f8")


def numbers_or_nan(name: str, values: Any) -> NDArray[np.float64]:
    """A column of doubles in which None and pandas's NA become NaN."""
    if _column(name, values).dtype.kind not in "fiu":
        values = [np.nan if _is_missing(cell) else cell for cell in cells_of(values)]
    return numbers(name, values)


def named(
    name: str,
    table: NamedColumns | None,
    rows: int,
    read: Callable[[str, Any], NDArray[np.float64]] = numbers,
) -> dict[str, NDArray[np.float64]]:
    """Columns of `rows` doubles each, by name."""
    found: dict[str, NDArray[np.float64]] = {}
    for key, values in () if table is None else items(name, table):
        title = str(key)
        field = f"{name}[{title!r}]"
        if title in found:
            raise invalid(field, "comes twice. Give each column its own name.")
        found[title] = read(field, values)
        if len(found[title]) != rows:
            raise invalid(field, f"has {len(found[title])} rows, not {rows}. They must match.")
    return found


def unit_numbers(name: str, values: Any) -> NDArray[np.int64]:
    """Integer ids as they are, and any others numbered from 0 in order of first appearance."""
    array = _column(name, values)
    if array.dtype.kind in "iu":
        return array.astype(np.int64, copy=False)
    cells = values if isinstance(values, list | tuple) else array.tolist()
    try:
        known = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
    except TypeError:
        raise invalid(name, "holds values that cannot be ids. Use text or numbers.") from None
    if not all(map(_is_present, known)):
        _require(name, cells, _is_present, "is not an id. Give every row its unit.")
    return np.fromiter(map(known.__getitem__, cells), np.int64, len(cells))


def outcomes(failed: ArrayLike | None, outcome: ArrayLike | None) -> NDArray[np.uint8]:
    """The numbers of `v1.Outcome`, from whichever of the two columns is given."""
    if failed is not None and outcome is None:
        # The number of OUTCOME_FAILED is one less than that of OUTCOME_SURVIVED.
        survived = np.uint8(v1.Outcome.OUTCOME_SURVIVED)
        return survived - flags("failed", failed).astype(np.uint8)
    if outcome is not None and failed is None:
        return enums("outcome", outcome, v1.Outcome)
    raise invalid("failed", "give either `failed` or `outcome`: an outcome is never guessed.")


def flags(name: str, values: ArrayLike) -> NDArray[np.bool_]:
    """A column of True and False, or of 1 and 0."""
    array = _column(name, values)
    if array.dtype.kind not in "bfiu" or (
        array.dtype.kind != "b" and not ((array == 0) | (array == 1)).all()
    ):
        _require(name, values, _is_flag, "is not True, False, 1 or 0. Correct the row.")
    return array.astype(np.bool_, copy=False)


def enums(name: str, values: ArrayLike, enum: EnumType) -> NDArray[np.uint8]:
    """A column of an enum's words, as their numbers.

    Numbers are refused: a column of 1s and 2s may follow any of several conventions.
    """
    cells = _column(name, values)
    if not (isinstance(values, np.ndarray) and values.dtype.kind == "U"):
        _require(name, values, lambda cell: isinstance(cell, str), "is not a word.")
    numbered, unread = np.zeros(cells.size, np.uint8), np.ones(cells.size, np.bool_)
    while unread.any():  # One pass for each of the few words.
        row = int(unread.argmax())
        same = cells == cells[row : row + 1]
        numbered[same], unread[same] = enum_number(f"{name}[{row}]", str(cells[row]), enum), False
    return numbered


def labels(name: str, values: ArrayLike) -> list[str]:
    """A column of ids: text or whole numbers."""
    cells = values.tolist() if hasattr(values, "tolist") else values
    if isinstance(cells, list) and set(map(type, cells)) == {str}:
        return list(cells)
    array = _column(name, values)
    if array.dtype.kind not in "iu":
        _require(name, values, _is_label, "is not an id. Use text or a whole number.")
    return list(map(str, array.tolist()))


def optional_labels(name: str, values: Any) -> list[str]:
    """A column of ids in which None, NaN and pandas's NA become the empty text."""
    _column(name, values)
    cells = cells_of(values)
    return labels(name, ["" if _is_missing(cell) or cell != cell else cell for cell in cells])


def repeated(value: object, rows: int) -> ArrayLike:
    """A column as it is, or a single value `rows` times."""
    return cast(
        ArrayLike, [value] * rows if value is None or np.isscalar(value) else cells_of(value)
    )


def id_in_set(group: str, unit: str) -> str:
    """A unit's id in an answer about a set of models."""
    return f"{group}{GROUP_SEPARATOR}{unit}"


def rows_by_label(ids: list[str]) -> dict[str, list[int]]:
    """The rows of each id, in order of first appearance."""
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(ids):
        rows.setdefault(label, []).append(row)
    return rows


def require_distinct(name: str, ids: list[str], way_out: str) -> None:
    if len(set(ids)) < len(ids):
        row = min(places[1] for places in rows_by_label(ids).values() if len(places) > 1)
        raise invalid(f"{name}[{row}]", f"{ids[row]!r:.40} comes twice. {way_out}")


def require_equal_lengths(**columns: Sized | None) -> None:
    """Refuses a column that is not as long as the first. None is passed over."""
    (first, length), *others = ((k, len(v)) for k, v in columns.items() if v is not None)
    for name, other in others:
        if other != length:
            raise invalid(name, f"has {other} rows, but {first} has {length}. They must match.")


def fill(message: Message, **columns: NDArray[np.float64] | NDArray[np.uint8] | None) -> None:
    """Appends to repeated double or enum fields.

    An array's bytes are already the packed wire form (an enum below 128 is one byte), and
    parsing them is many times as fast as appending one Python number after another.
    """
    for name, column in columns.items():
        if column is not None:
            if column.nbytes > _LARGE_BYTES:
                keep_freed_memory(8 * column.nbytes)
            tag = message.DESCRIPTOR.fields_by_name[name].number << 3 | _LENGTH_DELIMITED
            message.MergeFromString(b"".join((_varint(tag), _varint(column.nbytes), column.data)))


def varints(values: NDArray[np.int64]) -> NDArray[np.uint8]:
    """Integers in their packed wire form, for `fill`. Padding them to one width is allowed."""
    bits = values.view(np.uint64)
    largest = int(bits.max(initial=1))
    bits = bits.astype(np.min_scalar_type(largest))
    packed = np.empty((len(bits), -(-largest.bit_length() // 7)), np.uint8)
    for place in range(packed.shape[1]):
        packed[:, place] = (bits >> 7 * place).astype(np.uint8) | 0x80
    packed[:, -1] &= 0x7F
    return packed.ravel()


def keep_freed_memory(size: int) -> None:
    """Spares each large call a page fault for every 4 KiB of its copies in protobuf and gRPC.

    glibc keeps free memory up to twice the largest block under 32 MiB that it has seen freed.
    This block is never touched, so it takes no memory itself.
    """
    np.empty(min(size, _MOST_KEPT_BYTES), np.uint8)


def _varint(value: int) -> bytes:
    encoded = bytearray()
    while value > 0x7F:
        encoded.append(value & 0x7F | 0x80)
        value >>= 7
    encoded.append(value)
    return bytes(encoded)


def _column(name: str, values: Any) -> NDArray[Any]:
    if hasattr(getattr(values, "type", None), "index_type"):
        values = cells_of(values)  # NumPy would get a category in place of an Arrow null.
    try:
        array = np.asarray(values)
    except ValueError:
        raise invalid(name, "has rows of unequal shape. Pass one flat column.") from None
    if array.ndim != 1:
        got = f"shape {array.shape}" if array.ndim else f"a single {type(values).__name__}"
        raise invalid(name, f"got {got}. Pass one column: a list, a 1-D array or a Series.")
    if array.dtype.kind in "mM":
        raise invalid(
            name,
            "holds dates or durations. Convert them to numbers in your time unit, "
            "as in (end - start) / np.timedelta64(1, 'D').",
        )
    mask = getattr(values, "mask", None) if isinstance(values, np.ndarray) else None
    if mask is not None and mask.any():
        raise invalid(f"{name}[{mask.argmax()}]", "is masked. Fill it, or leave the row out.")
    return array


def _require(name: str, values: Any, accepts: Callable[[object], bool], problem: str) -> None:
    # Walks the caller's own cells: NumPy turns a whole list into text if one cell is text.
    for row, cell in enumerate(cells_of(values)):
        if not accepts(cell):
            raise _bad_cell(f"{name}[{row}]", cell, problem)


def _bad_cell(field: str, cell: object, problem: str) -> InvalidArgumentError:
    shown = cell.item() if isinstance(cell, np.generic) else cell
    return invalid(field, f"{shown!r:.40} {problem}")


def _hides_booleans(values: object) -> bool:
    return isinstance(values, list | tuple) and bool in set(map(type, values))


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool | np.timedelta64)


def _is_flag(cell: object) -> bool:
    return isinstance(cell, Real | np.bool_) and cell in (0, 1)


def _is_label(cell: object) -> bool:
    return isinstance(cell, str | Integral) and not isinstance(cell, bool)


def _is_present(cell: object) -> bool:
    return not _is_missing(cell) and cell == cell and cell != ""


def _is_missing(cell: object) -> bool:
    return cell is None or type(cell).__name__ == "NAType"
