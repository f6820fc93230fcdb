"""From a topic of readings to a topic of remaining lives and decisions."""

import asyncio
import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
from confluent_kafka import Message
from google.protobuf import json_format

import wearline
from wearline import v1
from wearline.messages import enum_number
from wearline.results.updates import UnitUpdate
from wearline_service.bridge import fields, limits
from wearline_service.bridge.config import ReadingFields, ReadingTopics
from wearline_service.bridge.decide import warning_codes
from wearline_service.bridge.fields import BadFieldError, Document, value_of
from wearline_service.bridge.kafka import records
from wearline_service.bridge.kafka.clients import Clients
from wearline_service.bridge.kafka.conditions import UNREADABLE, Conditions, Known, Place
from wearline_service.bridge.kafka.records import Outgoing
from wearline_service.bridge.kafka.writer import Writer
from wearline_service.bridge.routes import NO_ROUTE, ReadingRoute, share_out
from wearline_service.bridge.state import OutageError, State

# For these an age alone is more likely a misspelt field than news.
_MEASURED = ("wiener_degradation", "jump_degradation", "degradation", "proportional_hazards")


@dataclass(frozen=True)
class _Reading:
    message: Message
    place: Place
    installation: float
    """Rises when the unit is replaced, as its age then starts again."""
    unit: v1.Unit


class ReadingFlow:
    name = "readings"
    batch_size = limits.READINGS_AT_ONCE
    works_ahead = False

    def __init__(self, state: State, table: ReadingTopics, group: str) -> None:
        self._state = state
        self.topic, self.decisions_topic = table.topic, table.decisions
        self._conditions = Conditions(table.conditions, f"{group}.conditions")
        self._changes: dict[Place, Known] = {}
        """Those of the batch in hand. They count only once they are in the topic."""

    async def work(self, messages: Sequence[Message], clients: Clients) -> Outgoing:
        if new := self._conditions.lacking({each.partition() or 0 for each in messages}):
            await asyncio.to_thread(self._conditions.rebuild, new, clients)
        outgoing, routes, self._changes = Outgoing(), self._state.plan.reading_routes, {}
        messages, documents = records.read(messages, outgoing)
        *shares, unmatched = share_out(routes, documents)
        outgoing.dead_letters += [(messages[row], NO_ROUTE) for row in unmatched]
        for route, rows in zip(routes, shares, strict=True):
            # One reading of each unit to a call: a bad one spoils no other, each gets its own
            # answer, and no answer depends on where a batch happened to end.
            turns: defaultdict[int, list[_Reading]] = defaultdict(list)
            seen: Counter[Place] = Counter()
            for row in rows:
                try:
                    reading = _read(messages[row], documents[row], route)
                except (BadFieldError, wearline.InvalidArgumentError) as error:
                    outgoing.dead_letters.append((messages[row], str(error)))
                    continue
                turns[seen[reading.place]].append(reading)
                seen[reading.place] += 1
            for turn in turns.values():
                await self._update(route, turn, outgoing)
        return outgoing

    async def _update(self, route: ReadingRoute, turn: list[_Reading], outgoing: Outgoing) -> None:
        request = route.request()
        sent = [reading for reading in turn if self._add(reading, request, outgoing)]
        if not sent:
            return
        try:
            response = await self._state.client.call(request)
        except wearline.WearlineError as error:
            # Always retried: to pass a reading by would leave its unit's condition wrong for good.
            self._state.fail("service", f"Wearline gave no answer: {error!s:.500}")
            raise OutageError from None
        for reading, update in zip(sent, response.units, strict=True):
            if update.HasField("error"):
                reason = re.sub(r"^units\[\d+\]\.?", "", update.error.message)
                outgoing.dead_letters.append((reading.message, reason.removeprefix(": ")))
                continue
            condition = update.condition.SerializeToString()
            self._changes[reading.place] = Known(reading.installation, condition)
            outgoing.keys.append(update.id)
            outgoing.decisions.append(_written(route, reading, update, response))
            outgoing.outcomes["updated"] += 1

    def _add(self, reading: _Reading, request: v1.UpdatePosteriorRequest, out: Outgoing) -> bool:
        known = self._changes.get(reading.place) or self._conditions.get(reading.place)
        if known and known.condition == UNREADABLE:
            reason = "Its stored condition cannot be read. Write a tombstone for it, and restart."
            out.dead_letters.append((reading.message, reason))
            return False
        if known and reading.installation < known.installation:
            out.outcomes["superseded"] += 1
            return False
        request.units.append(reading.unit)
        if known and reading.installation == known.installation:
            request.units[-1].condition.ParseFromString(known.condition)
        return True

    def finish(self, outgoing: Outgoing, writer: Writer) -> None:
        # After the decisions: once a unit's successor is stored, its own readings get no answer.
        self._conditions.store(self._changes, writer)
        for outcome, count in outgoing.outcomes.items():
            self._state.metrics.readings.labels(outcome).inc(count)

    def forget(self, partitions: set[int]) -> None:
        self._conditions.forget(partitions)


def _read(message: Message, document: Document, route: ReadingRoute) -> _Reading:
    names = route.table.fields
    if not message.key():
        raise BadFieldError("The message has no key. Key it by unit, to keep the unit's together.")
    label = fields.name(value_of(document, names.unit), names.unit) or records.key_of(message)
    if label is None:
        raise BadFieldError(f"{names.unit}: is missing. Give it, or make it the message's key.")
    installation = _number(document, names.installation)
    place = (message.partition() or 0, f"{route.table.name}/{label}".encode())
    unit = _unit(label, document, names)
    if not unit.HasField("readings") and route.settings.model.WhichOneof("kind") in _MEASURED:
        raise BadFieldError(f"{names.level}: is missing. Give it, or the route's covariates.")
    return _Reading(message, place, 0 if math.isnan(installation) else installation, unit)


def _unit(label: str, document: Document, names: ReadingFields) -> v1.Unit:
    if math.isnan(age := _number(document, names.age)):
        raise BadFieldError(f"{names.age}: is missing. Give the unit's age at the reading.")
    unit = v1.Unit(id=label)
    if not math.isnan(level := _number(document, names.level)):
        unit.readings.level.append(level)
    if mode := fields.name(value_of(document, names.mode), names.mode):
        unit.readings.mode.append(mode)
    if event := fields.name(value_of(document, names.event), names.event):
        unit.readings.event.append(enum_number(names.event, event, v1.MachineEvent))  # type: ignore[arg-type]
    for name, field in names.covariates.items():
        unit.readings.covariates.add(name=name, values=[_number(document, field)])
    if unit.HasField("readings"):
        unit.readings.age.append(age)
    else:
        unit.age = age
    return unit


def _number(document: Document, field: str) -> float:
    return fields.number(value_of(document, field), field)


def _written(
    route: ReadingRoute,
    reading: _Reading,
    update: v1.UnitUpdate,
    response: v1.UpdatePosteriorResponse,
) -> bytes:
    view = UnitUpdate(update)
    written: dict[str, Any] = {
        "unit": update.id,
        "route": route.table.name,
        "installation": reading.installation,
        "age": view.age,
        "failed": view.failed,
        "model_id": response.model_id or None,
        "warnings": warning_codes([*response.warnings, *update.warnings]) or None,
    }
    if decision := view.decision:
        names = ("action", "due_in", "inspect_in", "overhaul_in")
        written |= {name: getattr(decision, name) for name in names}
    if life := view.remaining_life:
        written["remaining_life"] = json_format.MessageToDict(
            life.message, preserving_proto_field_name=True
        )
    return msgspec.json.encode({key: value for key, value in written.items() if value is not None})
