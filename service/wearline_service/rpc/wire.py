"""Many like messages as columns, through their wire format, with no Python work for each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.jit import kernel

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]

_VARINT, _DOUBLE, _SIZED = 0, 1, 2
_BYTES_AT_ONCE = 2**20


@dataclass(frozen=True)
class Cells:
    """Where one field lies in each row. The start and the end are 0 where it is absent."""

    data: Bytes
    descriptor: Any
    start: Indices
    end: Indices

    @property
    def present(self) -> Flags:
        return self.start > 0

    def split(self, *names: str) -> tuple[list["Cells"], Flags]:
        """The named fields of these messages, and the rows that set no other."""
        fields = [self.descriptor.fields_by_name[name] for name in names]
        numbers = np.array([field.number for field in fields])
        spans, clean = _find_fields(self.data, self.start, self.end, numbers)
        found = zip(fields, spans, strict=True)
        return [Cells(self.data, field.message_type, *span) for field, span in found], clean

    def doubles(self, default: float = 0.0, position: int = 0) -> Array:
        """A double, or the one at `position` of a repeated field, for each row."""
        at = self.start + 8 * position
        held = at < self.end
        unaligned: Array = np.ndarray(self.data.size - 7, "<f8", self.data, strides=(1,))
        return np.where(held, unaligned[at * held], default)

    def count_doubles(self) -> Indices:
        return (self.end - self.start) // 8


def wire_bytes(message: Any) -> Bytes:
    """The message, and 8 bytes of padding."""
    # The kernels trust what they read: only known fields, each once, with columns packed.
    message.DiscardUnknownFields()
    return np.frombuffer(message.SerializeToString() + bytes(8), np.uint8)


def read_rows(message: Any, name: str) -> Cells:
    """The items of the repeated message field `name`."""
    field = message.DESCRIPTOR.fields_by_name[name]
    data = wire_bytes(message)
    checkpoint()
    spans = _find_items(data, data.size - 8, field.number, len(getattr(message, name)))
    return Cells(data, field.message_type, *spans)


def add_rows(message: Any, name: str, rows: int, columns: dict[str, Any]) -> None:
    """Appends items to the repeated field `name`. `columns` is nested like the item, with a list
    for a repeated message. Doubles are numbers or columns; enums are columns of values below 128.
    """
    parts = _encode(message.DESCRIPTOR, {name: columns})
    template = b"".join(part if isinstance(part, bytes) else bytes(part.itemsize) for part in parts)
    for some in chunks(rows, _BYTES_AT_ONCE // len(template)):
        table, offset = np.tile(np.frombuffer(template, np.uint8), (some.stop - some.start, 1)), 0
        for part in parts:
            if not isinstance(part, bytes):
                cells = table[:, offset : offset + part.itemsize].view(part.dtype)
                cells[:, 0] = part[some] if part.ndim else part
            offset += _width(part)
        message.MergeFromString(table.tobytes())


def _width(part: bytes | NDArray[Any]) -> int:
    return len(part) if isinstance(part, bytes) else part.itemsize


def _encode(descriptor: Any, columns: dict[str, Any]) -> list[bytes | NDArray[Any]]:
    parts: list[bytes | NDArray[Any]] = []
    for name, value in columns.items():
        field = descriptor.fields_by_name[name]
        if field.message_type:
            for item in value if field.is_repeated and isinstance(value, list) else [value]:
                inner = _encode(field.message_type, item)
                size = sum(map(_width, inner))
                parts += [_varint(field.number << 3 | _SIZED) + _varint(size), *inner]
        elif field.enum_type:
            parts += [_varint(field.number << 3 | _VARINT), np.asarray(value, np.uint8)]
        else:
            parts += [_varint(field.number << 3 | _DOUBLE), np.asarray(value, "<f8")]
    return parts


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)


@kernel
def _read_varint(data: Bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while data[at] >= 128:
        value |= (int(data[at]) & 127) << shift
        at, shift = at + 1, shift + 7
    return value | (int(data[at]) & 127) << shift, at + 1


@kernel
def next_field(data: Bytes, at: int) -> tuple[int, int, int]:
    """The field's number, and the start and end of its value."""
    tag, start = _read_varint(data, at)
    form = tag & 7
    if form == _SIZED:
        size, start = _read_varint(data, start)
        return tag >> 3, start, start + size
    if form == _VARINT:
        return tag >> 3, start, _read_varint(data, start)[1]
    return tag >> 3, start, start + (8 if form == _DOUBLE else 4)


@kernel
def _find_items(data: Bytes, size: int, number: int, rows: int) -> Indices:
    spans, at, row = np.zeros((2, rows), np.int64), 0, 0
    while at < size and row < rows:
        found, start, at = next_field(data, at)
        if found == number:
            spans[0, row], spans[1, row] = start, at
            row += 1
    return spans


@kernel
def _find_fields(
    data: Bytes, starts: Indices, ends: Indices, numbers: Indices
) -> tuple[Indices, Flags]:
    spans = np.zeros((numbers.size, 2, starts.size), np.int64)
    clean = np.ones(starts.size, np.bool_)
    for row in range(starts.size):
        at = starts[row]
        while at < ends[row]:
            found, start, at = next_field(data, at)
            slot = 0
            while slot < numbers.size and numbers[slot] != found:
                slot += 1
            if slot == numbers.size:
                clean[row] = False
            else:
                spans[slot, 0, row], spans[slot, 1, row] = start, at
    return spans, clean


@kernel
def read_double(data: Bytes, at: int) -> float:
    bits = np.int64(0)
    for index in range(8):
        bits |= np.int64(data[at + index]) << 8 * index
    return float(np.int64(bits).view(np.float64))


@kernel
def put_varint(out: Bytes, at: int, value: int) -> int:
    """Like the other writers, it gives the place after what it wrote."""
    while value >= 128:
        out[at], at, value = value & 127 | 128, at + 1, value >> 7
    out[at] = value
    return at + 1


@kernel
def put_header(out: Bytes, at: int, number: int, size: int) -> int:
    """Opens a message or a string of `size` bytes."""
    return put_varint(out, put_varint(out, at, number << 3 | _SIZED), size)


@kernel
def put_double(out: Bytes, at: int, number: int, value: float) -> int:
    at, bits = put_varint(out, at, number << 3 | _DOUBLE), np.float64(value).view(np.int64)
    for index in range(8):
        out[at + index] = bits >> 8 * index & 255
    return at + 8
