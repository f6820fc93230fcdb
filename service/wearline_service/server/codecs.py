"""The forms of a message on the wire. Each is measured before it is parsed."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from google.protobuf import json_format
from google.protobuf.message import DecodeError, Message

from wearline_service.errors import InvalidInputError
from wearline_service.rpc.census import Census, take_census, take_json_census

_UNKNOWN = re.compile(r'has no field named "(.*)" at "\w+\.?(.*)"\.\n Available.*: "(.*)"', re.S)
_PLACE = re.compile(r" at \w+Request\.([\w.\[\]]*[\w\]])\.*$")
_WRAPPERS = re.compile(r"^(Failed to parse \w+ field: )+")


@dataclass(frozen=True)
class Codec:
    count: Callable[[Any, bytes], Census]
    parse: Callable[[type[Message], bytes], Message]
    write: Callable[[Message], bytes]
    small_bytes: int
    """A request up to this size is parsed on the event loop, to see whether it is quick."""


def _parse_binary(kind: type[Message], wire: bytes) -> Message:
    try:
        return kind.FromString(wire)
    except DecodeError:
        name = kind.DESCRIPTOR.full_name
        raise InvalidInputError(
            "", f"The request is not a valid {name}. Encode it with stubs made from the protos."
        ) from None


def _object(members: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(members)
    if len(found) < len(members):
        seen = set[str]()
        twice = next(name for name, _ in members if name in seen or seen.add(name))  # type: ignore[func-returns-value]
        raise InvalidInputError(twice, "comes twice in one object. Give it once.")
    return found


_DECODER = json.JSONDecoder(object_pairs_hook=_object)
_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)


def _parse_json(kind: type[Message], wire: bytes) -> Message:
    if len(wire) <= JSON.small_bytes:  # A larger one has been counted.
        take_json_census(kind.DESCRIPTOR, wire)
    try:
        document = _DECODER.decode(wire.decode("utf-8-sig"))
    except ValueError as error:
        raise InvalidInputError("", f"The request is not JSON in UTF-8: {error}.") from None
    if not isinstance(document, dict):
        raise InvalidInputError("", "The request is not a JSON object. Put its fields in braces.")
    try:
        return json_format.ParseDict(document, kind())
    except (json_format.ParseError, ValueError, TypeError, OverflowError, SystemError) as error:
        raise _placed(str(error)) from None


def _placed(text: str) -> InvalidInputError:
    if unknown := _UNKNOWN.search(text):
        name, known = unknown[1][:100], re.findall(r"\w+", unknown[3])
        like = get_close_matches(name, known, 1)
        way_out = f"Did you mean {like[0]}?" if like else f"Use: {', '.join(known)}."
        return InvalidInputError(f"{unknown[2]}.{name}".lstrip("."), f"is not a field. {way_out}")
    path = re.findall(r"Failed to parse (\w+) field", text[:2000])
    place, problem = _PLACE.search(text[-2000:]), _WRAPPERS.sub("", text)[:500]
    return InvalidInputError(
        place[1] if place else ".".join(path),
        f"{_PLACE.sub('', problem).rstrip('.')}. See /openapi.json for each field's type.",
    )


def _write_json(message: Message) -> bytes:
    document = json_format.MessageToDict(message)
    return _ENCODER.encode(document).encode()


BINARY = Codec(take_census, _parse_binary, lambda message: message.SerializeToString(), 64 * 2**10)
JSON = Codec(take_json_census, _parse_json, _write_json, 8 * 2**10)
