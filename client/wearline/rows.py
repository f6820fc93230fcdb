"""Packs columns as messages of one width, which protobuf parses in a single call."""

import numpy as np
from google.protobuf.message import Message
from numpy.typing import NDArray

from wearline.columns import varints

Rows = NDArray[np.uint8]

_VARINT, _DOUBLE, _NESTED = 0, 1, 2


def scalars(owner: type[Message], name: str, column: NDArray[np.float64 | np.bool_]) -> Rows:
    tag = _tag(owner, name, _VARINT if column.dtype == np.bool_ else _DOUBLE)
    cells = np.ascontiguousarray(column).view(np.uint8).reshape(len(column), column.itemsize)
    return np.hstack([constant(tag, len(column)), cells])


def nested(owner: type[Message], name: str, parts: list[Rows]) -> Rows:
    width = varints(np.array([sum(part.shape[1] for part in parts)], np.int64))
    head = constant(_tag(owner, name, _NESTED) + width.tobytes(), len(parts[0]))
    return np.hstack([head, *parts])


def constant(data: bytes, rows: int) -> Rows:
    return np.broadcast_to(np.frombuffer(data, np.uint8), (rows, len(data)))


def _tag(owner: type[Message], name: str, wire_type: int) -> bytes:
    # One byte, since these fields' numbers are all below 16.
    return bytes([owner.DESCRIPTOR.fields_by_name[name].number << 3 | wire_type])
