"""Messages as the user writes them: JSON files, and laws or models written inline."""

import json
from pathlib import Path
from typing import Any, TypeVar

from google.protobuf import json_format
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

import wearline
from wearline import v1
from wearline.messages import Descriptor, alternatives, as_message
from wearline_service.cli.failures import CommandError
from wearline_service.cli.files import display_name, read_text
from wearline_service.cli.flags import named_numbers
from wearline_service.cli.kinds import KINDS

M = TypeVar("M", bound=Message)

# What a file may hold, told apart by its top-level keys.
_SAVED: tuple[type[Message], ...] = (
    v1.Model,
    v1.Distribution,
    v1.Policy,
    v1.FitModelResponse,
    v1.OptimizePolicyResponse,
    v1.UpdatePosteriorResponse,
    v1.FitGroupsResponse,
    v1.ModelSet,
    v1.OptimizeGroupsResponse,
)


def read_message(path: str, wanted: type[M]) -> M:
    """A JSON file that holds exactly the `wanted` message."""
    return _parse(path, read_text(path), wanted)


def read_argument(argument: str, wanted: type[Message]) -> Message:
    """An inline `kind:name=value,...`, or a file with `wanted` or with a saved response."""
    looks_inline = ":" in argument or argument.replace("-", "_") in _inline_kinds(wanted)
    if looks_inline and not set(argument) & set("/\\") and not is_file(argument):
        return _inline(argument, wanted)
    text = read_text(argument)
    keys = _top_level_keys(text)
    for kind in (wanted, *_SAVED):
        if keys <= {name for f in kind.DESCRIPTOR.fields for name in (f.name, f.camelcase_name)}:
            return _parse(argument, text, kind)
    return _parse(argument, text, wanted)


def read_as(argument: str, wanted: type[M]) -> M:
    """The `wanted` message that `read_argument` gives, or that its result holds."""
    return _held(argument, read_argument(argument, wanted), wanted)


def _held(argument: str, found: Message, wanted: type[M]) -> M:
    try:
        return as_message(argument, found, wanted)
    except wearline.InvalidArgumentError:
        name = wanted.__name__.lower()
        raise CommandError(
            f"{display_name(argument)}: holds no {name}. Give a file that has one, or one inline."
        ) from None


def read_models(argument: str) -> v1.Model | wearline.ModelSet:
    """The set that `fit --by` saved, or a bare set, or else one model."""
    found = read_argument(argument, v1.Model)
    if isinstance(found, v1.ModelSet):
        found = v1.FitGroupsResponse(model_set=found)
    if isinstance(found, v1.FitGroupsResponse):
        return wearline.ModelSet(found)
    return _held(argument, found, v1.Model)


def is_file(argument: str) -> bool:
    try:
        return Path(argument).exists()
    except OSError:  # A long inline model is past the limit on a file's name.
        return False


def _top_level_keys(text: str) -> set[str]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return set()  # Parsing it as a message reports the fault.
    return set(document) if isinstance(document, dict) else set()


def _parse(path: str, text: str, kind: type[M]) -> M:
    problem = f"{display_name(path)}: is not a {kind.__name__} in JSON."
    if not text.lstrip().startswith("{"):
        first = " Records go to `wearline fit` first." if kind is v1.Model else ""
        raise CommandError(f"{problem} Give a file that --out saved, or one JSON object.{first}")
    try:
        return json_format.Parse(text, kind())
    except json_format.ParseError as error:
        raise CommandError(f"{problem} {' '.join(str(error).split()):.600}") from None


def _inline_kinds(wanted: type[Message]) -> dict[str, Descriptor]:
    """The alternatives of `wanted` that need no lists."""
    return {
        path[-1].name: leaf
        for path in alternatives(wanted.DESCRIPTOR)
        if (leaf := path[-1].message_type) is not None
        and not alternatives(leaf)
        and not any(field.is_repeated for field in leaf.fields)
    }


def _inline(argument: str, wanted: type[Message]) -> Message:
    kind, _, settings = argument.partition(":")
    kind = kind.strip().lower().replace("-", "_")
    values = named_numbers(argument, settings.split(",") if settings.strip() else [])
    kinds = _inline_kinds(wanted)
    shorthands = {each.name: each.inline for each in KINDS if each.inline and wanted is v1.Model}
    if kind in shorthands:
        return shorthands[kind](argument, values)
    if kind not in kinds:
        known = ", ".join([*shorthands, *kinds])
        raise CommandError(f"{argument}: is no file, and {kind!r} is not one of: {known}.")
    try:
        return json_format.ParseDict(_nested(values, kinds[kind]), GetMessageClass(kinds[kind])())
    except (json_format.ParseError, TypeError, AttributeError):
        known = ", ".join(kinds[kind].fields_by_name)
        raise CommandError(f"{argument}: {kind} takes finite numbers for: {known}.") from None


def _nested(values: dict[str, float], kind: Descriptor) -> dict[str, Any]:
    """`{"a.b": 1}` as `{"a": {"b": 1}}`, with 1 and 0 as true and false where `kind` wants them."""
    switches = {field.name for field in kind.fields if field.type == field.TYPE_BOOL}
    document: dict[str, Any] = {}
    for name, value in values.items():
        *parents, last = name.split(".")
        part = document
        for parent in parents:
            part = part.setdefault(parent, {})
        part[last] = bool(value) if name in switches and value in (0, 1) else value
    return document
