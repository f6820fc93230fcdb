"""Arguments that many requests take, as the values of their fields."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wearline import columns, v1
from wearline.errors import invalid
from wearline.messages import EnumType, enum_number, whole_number

Families: TypeAlias = str | int | Sequence[str | int]


def choice(name: str, word: str | int | None, enum: EnumType) -> Any:
    """The value of `enum` that a word means."""
    return None if word is None else enum_number(name, word, enum)


def count(name: str, value: int | None) -> int | None:
    """A whole number, or None."""
    return None if value is None else whole_number(name, value)


def text(name: str, value: str | None) -> str:
    """Text, with None as empty."""
    if not isinstance(value, str | None):
        raise invalid(name, f"got {value!r:.40}. Give text.")
    return value or ""


def seed(value: int) -> int:
    """A seed that fits its field."""
    return whole_number("seed", value, bits=64)


def families(name: str, given: Families) -> list[v1.Family.ValueType]:
    """One family of laws, or several."""
    words = [given] if isinstance(given, str | int) else given
    return [v1.Family.ValueType(enum_number(name, word, v1.Family)) for word in words]


def choices(name: str, column: object, enum: EnumType) -> NDArray[np.uint8]:
    """A column of an enum's words as their numbers, with 0 for a gap."""
    words = columns.optional_labels(name, column)
    known = {"": 0}
    for row, word in enumerate(words):
        if word not in known:
            known[word] = enum_number(f"{name}[{row}]", word, enum)
    return np.fromiter(map(known.__getitem__, words), np.uint8, len(words))
