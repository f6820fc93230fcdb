"""What was known of some units before, as a request's rows or columns need it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from google.protobuf.message import Message
from numpy.typing import NDArray

from wearline import columns, v1
from wearline.messages import MessageLike, as_message
from wearline.results.updates import UnitUpdates
from wearline.unit_columns import condition_rows

Conditions = UnitUpdates | Mapping[Any, MessageLike] | None


class KnownConditions:
    """The argument `conditions`. A result that came as columns is not turned into rows."""

    def __init__(self, conditions: Conditions) -> None:
        self._given = conditions
        self._columns = _sound_columns(conditions)
        self.ids = list(self.by_id) if self._columns is None else self._columns.id[:]

    @cached_property
    def by_id(self) -> dict[str, v1.Condition]:
        if self._columns is not None:
            rows = condition_rows(self._columns.conditions)
            return dict(zip(self._columns.id, rows, strict=True))
        given = self._given or {}
        earlier = {each.id: each for each in given} if isinstance(given, UnitUpdates) else given
        ids = columns.labels("conditions", list(earlier))
        return {
            label: as_message(f"conditions[{label!r}]", condition, v1.Condition)
            for label, condition in zip(ids, earlier.values(), strict=True)
        }

    def write(self, ids: list[str], into: v1.ConditionColumns) -> None:
        """Writes a condition for each of `ids`, which include all that are known."""
        if self._columns is not None and ids == self.ids:
            into.CopyFrom(self._columns.conditions)
        elif self._columns is not None and len(ids) == len(self.ids):
            _reorder(self._columns.conditions, positions(ids, self.ids).tolist(), into)
        elif self.ids:
            new = v1.Condition()
            into.rows.extend(self.by_id.get(label, new) for label in ids)


def positions(labels: list[str], among: list[str]) -> NDArray[np.int64]:
    """Where each of `labels` stands `among` the ids."""
    place = dict(zip(among, range(len(among)), strict=True))
    return np.fromiter(map(place.__getitem__, labels), np.int64, len(labels))


def _sound_columns(conditions: Conditions) -> v1.UnitUpdateColumns | None:
    """A result's columns, unless a unit has an error: its condition must not pass for a new one."""
    found: v1.UnitUpdateColumns | None = (
        conditions._columns if isinstance(conditions, UnitUpdates) else None
    )
    if found is None or any(detail.HasField("error") for detail in found.details):
        return None
    return found


def _reorder(source: Message, order: list[int], into: Message) -> None:
    for field, column in source.ListFields():
        if isinstance(column, Message):
            _reorder(column, order, getattr(into, field.name))
        elif isinstance(column, str):
            setattr(into, field.name, column)
        else:
            getattr(into, field.name).extend(map(column[:].__getitem__, order))
