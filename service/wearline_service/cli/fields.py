"""The API's fields in the command line's terms: flags, or else plain words."""

import re
from functools import cache

import click
from google.protobuf.descriptor import FileDescriptor

from wearline import v1

_ENUM_FLAGS = {"FAMILY": "family", "FIT_METHOD": "method", "BOUNDS_METHOD": "bounds"}
_MENTION = re.compile(
    r"""(?<!\w)(?P<quoted>'[^']*'|"[^"]*")"""
    rf"|\b(?P<enum>{'|'.join(_ENUM_FLAGS)}|OUTCOME)_(?P<value>[A-Z_]+)\b"
    r"|`(?P<marked>[a-z_.]+)`"
    r"|(?<![\w./-])(?P<path>[a-z]+(?:(?:[_.][a-z]+|\[\d+\])+|(?= to | \(|\. )))(?![\w/=-])"
)


def _own_flag(name: str) -> str | None:
    context = click.get_current_context(silent=True)
    for option in context.command.params if context else ():
        if isinstance(option, click.Option) and option.name == name:
            return option.opts[0]
    return None


def flag_of(field: str) -> str | None:
    """The running command's flag for a field: `problem.costs.preventive` is `--preventive-cost`."""
    *parents, name = field.partition("[")[0].split(".")
    if name == "time_unit" and "policy" in parents:
        return "The policy's time unit"
    if parents[-1:] == ["costs"] and not name.endswith("duration"):
        name += "_cost"
    elif parents[-1:] == ["precision"]:
        name = f"precision_{name}"
    elif name == "precision":
        name = "precision_window"
    return _own_flag(name)


def in_words(field: str) -> str:
    """`problem.model.wiener.drift_sd` as `model wiener drift sd`, with entries counted from 1."""
    counted = re.sub(r"\[(\d+)\]", lambda index: f" {int(index[1]) + 1}", field)
    return re.sub("[._]", " ", counted.removeprefix("problem."))


def reworded(message: str) -> str:
    """A message of the service, less its names of fields. Quoted text is the user's, and stays."""
    return _MENTION.sub(_mention, message)


def _mention(match: re.Match[str]) -> str:
    if match["quoted"]:
        return match[0]
    if match["enum"]:
        flag = _own_flag(_ENUM_FLAGS.get(match["enum"], ""))
        return f"{flag} {match['value'].lower()}" if flag else repr(match["value"].lower())
    field = match["marked"] or match["path"]
    *parents, name = re.sub(r"\[\d+\]", "", field).split(".")
    if parents == ["fixed"]:
        return f"--fixed {name}=VALUE" if _own_flag("fixed") else f"a fixed {name}"
    if field.isalpha() and not match["marked"]:  # An ordinary word, unless it is to be set.
        is_set = match.string[: match.start()].casefold().endswith("set ")
        return (is_set and _own_flag(field)) or field
    if flag := flag_of(field):
        return flag
    if not {*parents, name} <= _field_names():
        return match[0]
    column = _own_flag(f"{name}_column")
    return f"{in_words(field)} ({column})" if column else in_words(field)


@cache
def _field_names() -> frozenset[str]:
    files: list[FileDescriptor] = [
        message.DESCRIPTOR.file for message in vars(v1).values() if hasattr(message, "ListFields")
    ]
    messages = (message for file in files for message in file.message_types_by_name.values())
    return frozenset(field.name for message in messages for field in message.fields)
