"""Counts what a request holds before it is parsed, since two bytes can become two hundred."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from google.protobuf.descriptor import Descriptor, FieldDescriptor
from numpy.typing import NDArray

from wearline_service import limits
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Indices
from wearline_service.numerics.jit import kernel

# How a field is written, and the bytes of one value in memory.
_UNKNOWN, _VARINT, _DOUBLE, _FLOAT, _TEXT, _MESSAGE = range(6)
_WIRE_TYPES = (-1, 0, 1, 5, 2, 2)
_CPP_BYTES = {FieldDescriptor.CPPTYPE_STRING: 16} | dict.fromkeys(
    (FieldDescriptor.CPPTYPE_ENUM, FieldDescriptor.CPPTYPE_UINT32, FieldDescriptor.CPPTYPE_INT32), 4
)
_FORMS = {
    FieldDescriptor.TYPE_DOUBLE: _DOUBLE,
    FieldDescriptor.TYPE_FLOAT: _FLOAT,
    FieldDescriptor.TYPE_STRING: _TEXT,
    FieldDescriptor.TYPE_BYTES: _TEXT,
    FieldDescriptor.TYPE_MESSAGE: _MESSAGE,
}
_GROWTH = 3
"""A list doubles as it is read, and the parser keeps the copies that it has outgrown."""
_LIST_BYTES = 64
_DEPTH = 101
"""The parser refuses anything deeper."""

# From the peaks of the largest requests in `make test-limits`.
_COPIES = 4
_CONTAINER_BYTES, _VALUE_BYTES, _JSON_ANSWER_BYTES = 400, 64, 16_000
_MOST_NEED = 512 * 2**20
_MOST_ANSWER_BYTES = 256 * 2**20
_ANSWER_BYTES = {
    f"wearline.v1.{field}": size
    for field, size in {
        "EvaluateAlertRequest.alerts": 8_000,
        "FitGroupsRequest.names": 8_000,
        "ModelSet.groups": 4_000,
        "AlertColumns.id": 2_000,
        "StreamAlertsRequest.alerts": 8_000,
        "UpdatePosteriorRequest.units": 16_000,
        "UnitColumns.id": 16_000,
        "ForecastFleetRequest.units": 4_000,
        "PlanGroup.problem": 100_000,
        "FleetColumns.id": 4_000,
    }.items()
}


@dataclass(frozen=True)
class Census:
    parsed_bytes: int
    """An upper estimate of the parsed request's memory."""
    need: int
    """An estimate of all the memory that answering it takes."""


@dataclass(frozen=True)
class _Schema:
    """A row for each field number of each message, and one more for the numbers above them."""

    fields: list[FieldDescriptor | None]
    table: Indices
    """Form, bytes of one value, whether it is a list, and the first and last row of its message."""
    answer_bytes: Indices


def take_census(request_type: Descriptor, wire: bytes) -> Census:
    """Refuses a request that would be too large once parsed. Damage is left to the parser."""
    schema = _schema(request_type)
    counts, parents = np.zeros((2, len(schema.fields)), dtype=np.int64)
    size = _count(np.frombuffer(wire, np.uint8), schema.table, _rows(request_type), counts, parents)
    if size > limits.PARSED_BYTES:
        row = int(np.argmax(counts * (schema.table[:, 1] + 1)))
        count, names = counts[row], list[str]()
        while row >= 0 and (field := schema.fields[row]):
            names, row = [field.name, *names], parents[row]
        raise InvalidInputError(
            ".".join(names),
            f"has {count:,} values in all. The request would take about {size >> 20:,} MiB once "
            f"read, and the limit is {limits.PARSED_BYTES >> 20} MiB. Split it over several calls.",
        )
    answers = min(int(counts @ schema.answer_bytes), _MOST_ANSWER_BYTES)
    need = len(wire) + _COPIES * size + answers
    return Census(size, min(need, max(_MOST_NEED, len(wire) + size + answers)))


def take_json_census(request_type: Any, text: bytes) -> Census:
    """The same for JSON, which becomes Python's objects on its way to a message and back."""
    depth, containers, values = _count_json(np.frombuffer(text, np.uint8))
    if depth > limits.JSON_DEPTH:
        problem = f"The JSON is nested {depth:,} deep, and the limit is {limits.JSON_DEPTH}."
        raise InvalidInputError("", f"{problem} No {request_type.name} needs more.")
    size = 2 * len(text) + _CONTAINER_BYTES * containers + _VALUE_BYTES * values
    if size > limits.PARSED_BYTES:
        raise InvalidInputError(
            "",
            f"The JSON has {containers:,} objects and lists and {values:,} values. It would take "
            f"about {size >> 20:,} MiB once read, and the limit is {limits.PARSED_BYTES >> 20} "
            "MiB. Split it over several calls, or send it as application/proto.",
        )
    return Census(size, min(_COPIES * size + _JSON_ANSWER_BYTES * containers, _MOST_NEED))


@kernel
def _count_json(text: NDArray[np.uint8]) -> tuple[int, int, int]:
    """The greatest depth, the objects and lists, and the names and values."""
    depth = deepest = containers = values = 0
    is_quoted = is_escaped = False
    for byte in text:
        if is_quoted:
            is_quoted, is_escaped = is_escaped or byte != 34, byte == 92 and not is_escaped
        elif byte == 34:
            is_quoted = True
        elif byte == 91 or byte == 123:
            depth, containers = depth + 1, containers + 1
            deepest = max(deepest, depth)
        elif byte == 93 or byte == 125:
            depth = max(depth - 1, 0)
        elif byte == 44 or byte == 58:
            values += 1
    return deepest, containers, values


def _rows(message: Descriptor) -> int:
    return max(message.fields_by_number, default=0) + 2


@cache
def _schema(root: Descriptor) -> _Schema:
    messages, first = [root], {root: 0}
    fields: list[Any] = []
    for message in messages:  # It grows as new types are met.
        first[message] = len(fields)
        fields += map(message.fields_by_number.get, range(_rows(message)))
        inner = dict.fromkeys(field.message_type for field in message.fields)
        messages += [each for each in inner if each and each not in messages]
    table = np.zeros((len(fields), 5), dtype=np.int64)
    for row, field in enumerate(fields):
        if field is not None:
            size = _bytes(field) * _GROWTH if field.is_repeated else 0
            table[row, :3] = _FORMS.get(field.type, _VARINT), size, field.is_repeated
            if child := field.message_type:
                table[row, 1] += 16 + sum(map(_bytes, child.fields))
                table[row, 3:] = first[child], first[child] + _rows(child) - 1
    answers = [_ANSWER_BYTES.get(field.full_name, 0) if field else 0 for field in fields]
    return _Schema(fields, table, np.array(answers))


def _bytes(field: Any) -> int:
    return _CPP_BYTES.get(field.cpp_type, 8)


@kernel
def _varint(wire: NDArray[np.uint8], at: int, end: int) -> tuple[int, int]:
    """Its value up to 2⁶², and the place after it."""
    value, shift = 0, 0
    while at < end:
        byte = int(wire[at])
        at += 1
        if shift < 56:
            value |= (byte & 127) << shift
        shift += 7
        if byte < 128:
            break
    return value, at


@kernel
def _count(  # noqa: C901
    wire: NDArray[np.uint8], table: Indices, root_rows: int, counts: Indices, parents: Indices
) -> int:
    """Fills in each field's count, and the field that it was first met in. Gives the bytes."""
    outer = np.empty((_DEPTH, 4), dtype=np.int64)
    depth, at, size, previous = 0, 0, 0, -1
    end, first, last, parent = wire.size, 0, root_rows - 1, -1
    while at < end or depth:
        if at >= end:
            at, depth, previous = end, depth - 1, parent
            end, first, last, parent = outer[depth]
            continue
        start = at
        tag, at = _varint(wire, at, end)
        row, wire_type, length, values = min(first + (tag >> 3), last), tag & 7, 0, 1
        form = table[row, 0]
        if wire_type == 0:
            at = _varint(wire, at, end)[1]
        elif wire_type == 2:
            length, at = _varint(wire, at, end)
            length = min(length, end - at)
        elif wire_type == 1 or wire_type == 5:
            at += 8 if wire_type == 1 else 4
        if wire_type == 2 and form in (_DOUBLE, _FLOAT):
            values = length // (8 if form == _DOUBLE else 4)
        elif wire_type == 2 and form == _VARINT:
            values = 0
            for byte in wire[at : at + length]:
                values += byte < 128
        if not counts[row]:
            parents[row] = parent
        counts[row] += max(values, 1)
        size += values * table[row, 1]
        # What does not match the schema is kept as it came.
        is_known = wire_type == _WIRE_TYPES[form] or (wire_type == 2 and table[row, 2] > 0)
        if row != previous and (table[row, 2] or not is_known):
            size += _LIST_BYTES
        previous = row
        if form == _MESSAGE and is_known and depth < _DEPTH:
            outer[depth] = end, first, last, parent
            depth, previous = depth + 1, -1
            end, first, last, parent = at + length, table[row, 3], table[row, 4], row
            continue
        at += length
        if form == _TEXT and is_known:
            size += (length + 7) & ~7
        elif not is_known:
            size += _GROWTH * (at - start)
    return size
