"""Values from the fields of alerts and readings, which are JSON objects that anyone wrote."""

import math
import re
from collections.abc import Sequence
from types import NoneType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearline_service.bridge import limits

Document = dict[str, Any]

_NUMBER = re.compile(r"[-+]?(\d{1,400}(\.\d{0,400})?|\.\d{1,400})([eE][-+]?\d{1,4})?", re.ASCII)


class BadFieldError(ValueError):
    """Spoils one alert or reading. It names the field, the fact and the way out."""


def value_of(document: Document, field: str) -> Any:
    """The field of that name, or else a nested one, as in "asset.id". None if there is neither."""
    if field in document:
        return document[field]
    found: Any = document
    for key in field.split("."):
        found = found.get(key) if isinstance(found, dict) else None
    return found


def column(documents: Sequence[Document], field: str) -> list[Any]:
    if "." in field:
        return [value_of(document, field) for document in documents]
    return [document.get(field) for document in documents]


def as_text(value: Any) -> str | None:
    """Text, a whole number or a boolean, as a label would hold it."""
    if type(value) is str:
        return value
    return str(value).lower() if isinstance(value, int) else None


def name(value: Any, field: str) -> str | None:
    """An id, or None if there is none. In Prometheus, an empty label is an absent one."""
    if value is None:
        return None
    if type(value) not in (str, int) or len(text := str(value)) > limits.NAME_CHARACTERS:
        raise BadFieldError(
            f"{field}: is {shown(value)}. "
            f"Give a whole number, or text of up to {limits.NAME_CHARACTERS:,} characters."
        )
    return text or None


def number(value: Any, field: str) -> float:
    """A finite number, which may be written as text. NaN if there is none."""
    if value is None or value == "":
        return math.nan
    is_written = type(value) is str and _NUMBER.fullmatch(value.strip())
    if (is_written or type(value) in (int, float)) and math.isfinite(found := float(str(value))):
        return found
    raise BadFieldError(f"{field}: is {shown(value)}. Give a finite number, such as 0.25.")


def names(documents: Sequence[Document], field: str, faults: dict[int, str]) -> list[str | None]:
    """The `name` in each. A bad one is None, with its reason in `faults`."""
    values = column(documents, field)
    kinds = set(map(type, values))
    if kinds == {NoneType} or (
        kinds == {str} and all(values) and max(map(len, values)) <= limits.NAME_CHARACTERS
    ):
        return values
    return _one_by_one(name, values, field, faults)


def numbers(
    documents: Sequence[Document], field: str, faults: dict[int, str]
) -> NDArray[np.float64]:
    """The `number` in each. A bad one is NaN, with its reason in `faults`."""
    values = column(documents, field)
    kinds = set(map(type, values))
    if kinds == {NoneType}:
        return np.full(len(values), math.nan)
    if not kinds <= {float, NoneType}:
        values = _one_by_one(number, values, field, faults)
    return np.array(values, np.float64)


def _one_by_one(read: Any, values: list[Any], field: str, faults: dict[int, str]) -> list[Any]:
    for row, value in enumerate(values):
        try:
            values[row] = read(value, field)
        except BadFieldError as error:
            values[row] = None
            faults.setdefault(row, str(error))
    return values


def shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    return f"{value!r:.40}"
