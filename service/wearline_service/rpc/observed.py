"""What the server's metrics and log take from any response."""

from functools import cache
from typing import Any, NamedTuple

from google.protobuf.descriptor import Descriptor

from wearline import v1

CODES = {number: name.removeprefix("WARNING_CODE_") for name, number in v1.WarningCode.items()}


class Observed(NamedTuple):
    model_id: str
    items: int
    """The number of units or alerts that it answers."""
    warnings: list[str]
    """The code of each warning, its items' own included."""


@cache
def _layout(response: Descriptor) -> tuple[str, bool, bool]:
    """The field of its items, whether they have warnings, and whether it has a model's id."""
    fields = response.fields_by_name
    name = next((name for name in ("units", "decisions") if name in fields), "")
    item = fields[name].message_type if name else None
    return name, item is not None and "warnings" in item.fields_by_name, "model_id" in fields


def observe(response: Any) -> Observed:
    # Slices, because iterating over a field itself ends by raising, which is slow.
    name, items_warn, has_id = _layout(response.DESCRIPTOR)
    warnings, count = response.warnings[:], 0
    if name:
        items = getattr(response, name)
        if not (count := len(items)):
            columns = response.columns
            items, count = columns.details, len(columns.id if name == "units" else columns.action)
        for item in items[:] if items_warn else ():
            if own := item.warnings:
                warnings += own[:]
    model_id = response.model_id if has_id else ""
    if isinstance(response, v1.FitModelResponse):
        model_id = response.model.identity.id
    # A stored model may bring a code that only a later release knows.
    return Observed(model_id, count, [CODES.get(each.code, "UNSPECIFIED") for each in warnings])
