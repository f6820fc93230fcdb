"""Reads parsed TOML into dataclasses and messages, and names every key that is wrong."""

import dataclasses
import difflib
import types
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from google.protobuf import json_format
from google.protobuf.message import Message

from wearline.messages import Descriptor

_WANTED = {
    str: "text in quotes",
    Path: "a file's path in quotes",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    dict: "a table",
    list: "a list",
}


class ConfigError(Exception):
    """A line for each fault: its key's path, the fact and the way out."""


@dataclasses.dataclass(frozen=True)
class Between:
    low: float
    high: float


class Reader:
    """Goes on after a fault, so that one run shows them all."""

    def __init__(self, folder: Path) -> None:
        self.problems: list[str] = []
        self.files: list[Path] = []
        self._folder = folder

    def read(self, kind: Any, value: Any, path: str) -> Any:
        origin, parts = get_origin(kind), get_args(kind)
        if origin in (Union, types.UnionType):
            return self._read_either(parts, value, path)
        if origin is Literal:
            return value if value in parts else self._wrong(path, value, _either(map(repr, parts)))
        if origin is Annotated:
            return self._read_between(parts[0], parts[1], value, path)
        if not _fits(kind, value):
            return self._wrong(path, value, _WANTED[_written_as(kind)])
        if origin is list:
            return [self.read(parts[0], each, f"{path}[{at}]") for at, each in enumerate(value)]
        if origin is dict:
            return {key: self.read(parts[1], each, _join(path, key)) for key, each in value.items()}
        if dataclasses.is_dataclass(kind):
            return self._read_table(kind, value, path)
        if issubclass(kind, Message):
            return self._read_message(kind(), value, path)
        if kind is Path:
            self.files.append(value := self._folder / value)
        return value

    def _read_either(self, kinds: tuple[Any, ...], value: Any, path: str) -> Any:
        given = [kind for kind in kinds if kind is not types.NoneType]
        for kind in given:
            if len(given) == 1 or _fits(kind, value):
                return self.read(kind, value, path)
        return self._wrong(path, value, _either(_WANTED[_written_as(kind)] for kind in given))

    def _read_between(self, kind: Any, bounds: Between, value: Any, path: str) -> Any:
        if _fits(kind, value) and bounds.low <= value <= bounds.high:
            return value
        return self._wrong(path, value, f"{_WANTED[kind]} from {bounds.low:,} to {bounds.high:,}")

    def _read_table(self, kind: Any, table: dict[str, Any], path: str) -> Any:
        hints, before = get_type_hints(kind, include_extras=True), len(self.problems)
        known = self._known(table, hints, path)
        values = {key: self.read(hints[key], table[key], _join(path, key)) for key in known}
        for field in dataclasses.fields(kind):
            if field.name not in table and field.default is field.default_factory:  # Neither.
                self.problems.append(f"{_join(path, field.name)}: is missing. Add it.")
        return kind(**values) if len(self.problems) == before else None

    def _read_message(self, message: Message, table: dict[str, Any], path: str) -> Message:
        before = len(self.problems)
        self._check_fields(message.DESCRIPTOR, table, path)
        if len(self.problems) == before:
            try:
                json_format.ParseDict(table, message)
            except (json_format.ParseError, TypeError) as error:
                self.problems.append(f"{path}: {error!s:.300} See its message in docs/api.md.")
        return message

    def _check_fields(self, descriptor: Descriptor, table: dict[str, Any], path: str) -> None:
        for key in self._known(table, descriptor.fields_by_name, path):
            field, place = descriptor.fields_by_name[key], _join(path, key)
            if field.is_repeated:
                continue
            if field.message_type is None:
                kinds = {field.TYPE_DOUBLE: float, field.TYPE_BOOL: bool}
                self.read(kinds.get(field.type, str | int), table[key], place)
            elif self.read(dict, table[key], place) is not None:
                self._check_fields(field.message_type, table[key], place)

    def _known(self, table: dict[str, Any], names: Collection[str], path: str) -> list[str]:
        for key in (key for key in table if key not in names):
            close = difflib.get_close_matches(key, list(names), 1)
            way_out = f"Did you mean {close[0]}?" if close else f"Use {_either(names)}."
            self.problems.append(f"{_join(path, key)}: is not a known key. {way_out}")
        return [key for key in table if key in names]

    def _wrong(self, path: str, value: Any, wanted: str) -> None:
        # The value itself is left out, as it may be a secret.
        fact = "is empty" if value == "" else "is not valid"
        self.problems.append(f"{path}: {fact}. Give {wanted}.")


def _written_as(kind: Any) -> type:
    plain: type = get_origin(kind) or kind
    return plain if plain in _WANTED else dict


def _fits(kind: Any, value: Any) -> bool:
    wanted = _written_as(kind)
    if wanted is Path:
        return isinstance(value, str) and value != "" and "\0" not in value
    return type(value) is wanted or (wanted is float and type(value) is int)


def _join(path: str, key: str) -> str:
    shown = key if key.isidentifier() else f"{key!r:.80}"
    return f"{path}.{shown}" if path else shown


def _either(words: Any) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else str(last)
