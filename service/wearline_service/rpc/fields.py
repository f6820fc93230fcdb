"""Reading the fields of a request, and refusing those that are missing or do not apply."""

from collections.abc import Container, Iterator, Mapping, Sequence, Sized
from typing import Any

import numpy as np
from google.protobuf.message import Message

from wearline import v1
from wearline.columns import fill
from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices, Mask

# Below this length, a column moves quicker as Python numbers than as bytes.
_SHORT = 48

# `trust` reads these, whatever the kind of model.
_FOR_EVERY_MODEL = ("model_id", "time_unit", "currency")


def require(message: Message, *names: str) -> None:
    for name in names:
        if not message.HasField(name):
            raise InvalidInputError(name, "is missing. It is required, and has no default.")


def optional(message: Message, name: str) -> float | None:
    value: float = getattr(message, name)
    return value if message.HasField(name) else None


def confidence(request: Message) -> float:
    given = optional(request, "confidence")
    return 0.95 if given is None else checks.open_probability("confidence", given)


def chosen(message: Message, oneof: str) -> str:
    """The name of the field that is set in a required `oneof`."""
    name: str | None = message.WhichOneof(oneof)
    if name is None:
        options = ", ".join(field.name for field in message.DESCRIPTOR.oneofs_by_name[oneof].fields)
        raise InvalidInputError("", f"has no {oneof}. Set one of: {options}.")
    return name


def allow_only(message: Message, allowed: Container[str], user: str) -> None:
    """Refuses any other field that is set, so that no option is silently ignored."""
    for field, _ in message.ListFields():
        if field.name not in allowed and field.name not in _FOR_EVERY_MODEL:
            raise not_applicable(field.name, user)


def not_applicable(field: str, user: str) -> InvalidInputError:
    """`user` is what would have had to use the field, such as "a lifetime model"."""
    return InvalidInputError(field, f"does not apply to {user}. Leave it out.")


def word_of(message: Message, name: str, number: int, place: str = "") -> str:
    """The value of the enum field `name` as a plain word, such as `age_limit`."""
    enum = message.DESCRIPTOR.fields_by_name[name].enum_type
    assert enum is not None
    if number not in enum.values_by_number:
        known = ", ".join(value.name for value in enum.values[1:])
        raise InvalidInputError(
            place or name, f"is {number}, which is unknown. Use one of: {known}."
        )
    prefix = enum.values[0].name.removesuffix("UNSPECIFIED")
    return str(enum.values_by_number[number].name.removeprefix(prefix).lower())


def words_of(message: Message, name: str) -> Iterator[tuple[str, str]]:
    """The place and the word of each value in the repeated enum field `name`."""
    for index, number in enumerate(getattr(message, name)):
        place = f"{name}[{index}]"
        yield place, word_of(message, name, number, place)


def count_rows(message: Message, name: str, what: str) -> int:
    """The length of a table's leading column, checked before anything is allocated."""
    values: Sized = getattr(message, name)
    checks.not_empty(name, values, what)
    checks.at_most(name, len(values), limits.ROWS, "rows", "Group like rows, or send a sample.")
    return len(values)


def numbers(values: Sequence[float]) -> Array:
    """A repeated field of doubles, as an array."""
    return np.asarray(values[:] if len(values) < _SHORT else values, dtype=np.float64)


def write_columns(message: Message, columns: Mapping[str, Array]) -> None:
    """Appends to repeated fields of doubles, by name."""
    for name, values in columns.items():
        if values.size < _SHORT:
            getattr(message, name).extend(values.tolist())
        else:
            fill(message, **{name: np.ascontiguousarray(values)})


def column(message: Message, name: str, leader: str) -> Array:
    """A column of numbers that must be as long as the column `leader`."""
    return numbers(_as_long_as(message, name, leader))


def optional_column(message: Message, name: str, leader: str) -> Array | None:
    return column(message, name, leader) if getattr(message, name) else None


def outcome_column(message: Message, leader: str, allowed: range) -> Indices:
    outcome: Indices = np.asarray(_as_long_as(message, "outcome", leader))
    if outcome.min() < allowed.start or outcome.max() >= allowed.stop:
        row = int(np.argmax((outcome < allowed.start) | (outcome >= allowed.stop)))
        names = {int(number): name for name, number in v1.Outcome.items()}
        given = names.get(outcome[row], outcome[row])
        options = " or ".join(names[number] for number in allowed)
        raise InvalidInputError(f"outcome[{row}]", f"is {given}. Give {options}.")
    return outcome


def failed_column(message: Message, leader: str) -> Mask:
    """Whether each row failed, in a table whose only other outcome is to have survived."""
    failed, survived = v1.Outcome.OUTCOME_FAILED, v1.Outcome.OUTCOME_SURVIVED
    mask: Mask = outcome_column(message, leader, range(failed, survived + 1)) == failed
    return mask


def enum_column(message: Message, name: str, leader: str) -> Indices:
    """A column of an enum whose values are numbered from 0, without gaps."""
    enum = message.DESCRIPTOR.fields_by_name[name].enum_type
    assert enum is not None
    numbers: Indices = np.asarray(_as_long_as(message, name, leader))
    if (row := checks.first_row((numbers < 0) | (numbers >= len(enum.values)))) is not None:
        word_of(message, name, int(numbers[row]), f"{name}[{row}]")  # Refuses it.
    return numbers


def check_column_name(field: str, names: Sequence[str], index: int, thing: str) -> None:
    """`names` are those of the named columns in `field`, each of which holds a `thing`."""
    place, name = f"{field}[{index}].name", names[index]
    checks.not_empty(place, name, f"each {thing} a name")
    checks.at_most(place, len(name), limits.COVARIATE_CHARACTERS, "characters", "Cut it.")
    if (first := names.index(name)) < index:
        raise InvalidInputError(place, f"is {name!r}, as in {field}[{first}]. Rename one.")


def position_of(field: str, names: Sequence[str], name: str) -> int:
    """Where the one column of this name is among the `names` of those in `field`."""
    if (count := names.count(name)) != 1:
        raise InvalidInputError(field, f"has {count} columns named {name[:100]!r}. Give one.")
    return names.index(name)


def _as_long_as(message: Message, name: str, leader: str) -> Any:
    values = getattr(message, name)
    checks.same_length(name, values, leader, len(getattr(message, leader)))
    return values


def check_batch(name: str, items: Sized) -> None:
    checks.not_empty(name, items, "at least one")
    checks.at_most(name, len(items), limits.BATCH, name, "Split them over several calls.")
