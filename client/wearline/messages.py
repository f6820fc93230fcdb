"""Turns what callers have in hand into the message or enum value that a request needs."""

from functools import cache
from numbers import Real
from typing import Any, Protocol, TypeAlias, TypeVar

from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from wearline import v1
from wearline.errors import invalid

M = TypeVar("M", bound=Message)

# Protobuf has two implementations of each of these, and its stubs give them no common type.
Descriptor: TypeAlias = Any
EnumType: TypeAlias = Any


class HasMessage(Protocol):
    @property
    def message(self) -> Message: ...


MessageLike: TypeAlias = Message | HasMessage
"""A message, one of its alternatives (`v1.Weibull` for a model), or a result that holds it."""

# The fields that one call's answer hands on to the next call.
_HANDED_ON: dict[type[Message], tuple[str, ...]] = {
    v1.FitModelResponse: ("model",),
    v1.Candidate: ("law",),
    v1.Model: ("lifetime",),
    v1.OptimizePolicyResponse: ("policy",),
    v1.Baseline: ("policy",),
    v1.UnitUpdate: ("remaining_life", "condition"),
    v1.RemainingLife: ("distribution",),
}


def as_message(name: str, value: MessageLike, wanted: type[M]) -> M:
    """The `wanted` message that the argument `name` is, holds or is an alternative of."""
    given = getattr(value, "message", value)
    found = _find(given, wanted) if isinstance(given, Message) else None
    if found is not None:
        return found
    if isinstance(given, v1.UnitUpdate) and given.HasField("error"):
        raise invalid(name, f"unit {given.id!r} has no answer to use ({given.error.message})")
    if isinstance(given, v1.UnitUpdate) and given.condition.failed:
        raise invalid(name, f"unit {given.id!r} has already failed, so it has no life left.")
    raise invalid(
        name,
        f"got {type(value).__name__}, which holds no {wanted.__name__}. "
        f"Pass a v1.{wanted.__name__}, or a result that has one.",
    )


def alternatives(descriptor: Descriptor) -> list[tuple[FieldDescriptor, ...]]:
    """The paths through nested `oneof`s to each message that can stand for `descriptor`."""
    paths: list[tuple[FieldDescriptor, ...]] = []
    pending: list[tuple[tuple[FieldDescriptor, ...], Descriptor]] = [((), descriptor)]
    seen = {descriptor}
    for path, parent in pending:
        for field in parent.fields:
            if field.containing_oneof and field.message_type and field.message_type not in seen:
                seen.add(field.message_type)
                paths.append((*path, field))
                pending.append(((*path, field), field.message_type))
    return paths


def _find(given: Message, wanted: type[M]) -> M | None:
    if isinstance(given, wanted):
        return given
    if isinstance(given, v1.Model) and given.HasField("lifetime") and wanted is v1.Distribution:
        return _find(_law_of(given), wanted)
    for name in _HANDED_ON.get(type(given), ()):
        if given.HasField(name) and (found := _find(getattr(given, name), wanted)) is not None:
            return found
    if (path := _path_to(given.DESCRIPTOR, wanted.DESCRIPTOR)) is None:
        return None
    whole = wanted()
    part: Message = whole
    for name in path:
        part = getattr(part, name)
    part.SetInParent()
    part.MergeFrom(given)
    return whole


def _law_of(model: v1.Model) -> v1.Distribution:
    """A lifetime model's law, which keeps the model's id, time unit and warnings."""
    if not (model.HasField("identity") or model.warnings):
        return model.lifetime
    origin = v1.Origin(
        model_id=model.identity.id,
        time_unit=model.identity.time_unit,
        warning_codes=dict.fromkeys(warning.code for warning in model.warnings),
    )
    law = v1.Distribution(origin=origin)
    law.MergeFrom(model.lifetime)
    return law


@cache
def _path_to(given: Descriptor, wanted: Descriptor) -> tuple[str, ...] | None:
    for path in alternatives(wanted):
        if path[-1].message_type is given:
            return tuple(field.name for field in path)
    return None


def to_json(message: Message) -> str:
    """Protobuf JSON, with the protos' field names and with zeros written out."""
    return json_format.MessageToJson(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )


def enum_word(enum: EnumType, number: int) -> str:
    """`ACTION_DISMISS` as "dismiss". A value from a newer server is its number, as text."""
    values = enum.DESCRIPTOR.values_by_number
    if number not in values:
        return str(number)
    return str(values[number].name.removeprefix(values[0].name.removesuffix("UNSPECIFIED")).lower())


def enum_words(enum: EnumType) -> dict[str, int]:
    """The words that a caller may use for an enum, with their numbers."""
    return {enum_word(enum, number): number for number in enum.values() if number}


def enum_number(name: str, value: str | int, enum: EnumType) -> int:
    """The value meant by a word ("age_limit"), a full name or a number."""
    words = enum_words(enum)
    if isinstance(value, str):
        word = value.strip().lower().replace("-", "_")
        number = words.get(word) or dict(enum.items()).get(word.upper())
    else:
        number = value if value in words.values() else None
    if not number:
        raise invalid(name, f"{value!r:.40} is not known. Use one of: {', '.join(words)}.")
    return number


def whole_number(name: str, value: float, bits: int = 32) -> int:
    """A count or a seed that fits its unsigned field. The server judges its range further."""
    # `int` comes first, since asking an abstract class is slow.
    if not (isinstance(value, (int, Real)) and 0 <= value < 2**bits and value % 1 == 0):
        raise invalid(name, f"got {value!r:.40}. Give a whole number from 0 to {2**bits - 1:,}.")
    return int(value)
