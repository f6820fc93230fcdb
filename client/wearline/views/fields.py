"""Typed, read-only attributes of a view. Each reads the message's field of the same name.

A class that sets `_part` reads its own attributes from that part of the message.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, Never, Self, TypeVar, overload

import numpy as np
from google.protobuf.message import Message

from wearline.messages import EnumType, enum_word

T = TypeVar("T")


class Field(property, Generic[T]):
    """A property whose value is `read(message, name)`, and whose type mypy knows."""

    def __init__(self, read: Callable[[Any, str], T], doc: str) -> None:
        self._read = read
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        part, read, doc = vars(owner).get("_part"), self._read, self.__doc__
        message_of = attrgetter(f"message.{part}" if part else "message")
        super().__init__(lambda view: read(message_of(view), name))
        self.__doc__ = doc

    if TYPE_CHECKING:

        @overload
        def __get__(self, view: None, owner: type, /) -> Self: ...
        @overload
        def __get__(self, view: object, owner: type | None = None, /) -> T: ...
        def __get__(self, view: object, owner: type | None = None, /) -> Self | T: ...
        def __set__(self, view: object, value: Never, /) -> None: ...


def value(kind: type[T] | Callable[[Any], T], doc: str) -> Field[T]:
    """The field as a `kind`: a number, a view, or the message that it is."""
    convert = _converter(kind)
    return Field(lambda message, name: convert(getattr(message, name)), doc)


def optional(kind: type[T] | Callable[[Any], T], doc: str) -> Field[T | None]:
    """The field as a `kind`, or None if it is absent."""
    convert = _converter(kind)
    return Field(
        lambda message, name: convert(getattr(message, name)) if message.HasField(name) else None,
        doc,
    )


def count(doc: str) -> Field[int]:
    """A number of things. Some are doubles, as sums of weights."""
    return Field(lambda message, name: round(getattr(message, name)), doc)


def word(enum: EnumType, doc: str) -> Field[str]:
    """An enum as its word."""
    return Field(lambda message, name: enum_word(enum, getattr(message, name)), doc)


def repeated(kind: Callable[[Any], T], doc: str) -> Field[tuple[T, ...]]:
    """A repeated field as a tuple."""
    return Field(lambda message, name: tuple(map(kind, getattr(message, name))), doc)


def by_name(kind: Callable[[Any], T], doc: str, key: str = "name") -> Field[dict[str, T]]:
    """A repeated field as a dict, by each row's field `key`."""
    return Field(
        lambda message, name: {getattr(row, key): kind(row) for row in getattr(message, name)}, doc
    )


def arrays(kind: type[T]) -> Callable[[Message], T]:
    """Reads a message of columns into the named tuple `kind`."""
    names = kind.__annotations__
    return lambda table: kind(*(np.array(getattr(table, name)) for name in names))


def _converter(kind: Any) -> Any:
    return (lambda same: same) if isinstance(kind, type) and issubclass(kind, Message) else kind
