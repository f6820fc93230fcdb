"""From a topic of alerts to a topic of decisions."""

from collections import Counter
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import msgspec
from confluent_kafka import Message

from wearline_service.bridge import fields, limits
from wearline_service.bridge.config import AlertTopics
from wearline_service.bridge.decide import UNDECIDED, decide
from wearline_service.bridge.kafka import records
from wearline_service.bridge.kafka.clients import Clients
from wearline_service.bridge.kafka.records import Outgoing
from wearline_service.bridge.kafka.writer import Writer
from wearline_service.bridge.state import State

_encode = msgspec.json.Encoder().encode


class AlertFlow:
    name = "alerts"
    batch_size = limits.ALERTS_AT_ONCE
    works_ahead = True

    def __init__(self, state: State, table: AlertTopics) -> None:
        self._state, self._table = state, table
        self.topic, self.decisions_topic = table.topic, table.decisions

    async def work(self, messages: Sequence[Message], clients: Clients) -> Outgoing:
        outgoing = Outgoing()
        messages, alerts = records.read(messages, outgoing)
        ids = self._ids(messages, alerts, outgoing)
        if not all(ids):
            rows = [row for row, each in enumerate(ids) if each]
            messages, alerts = [messages[row] for row in rows], [alerts[row] for row in rows]
            ids = [ids[row] for row in rows]
        decisions = await decide(self._state, alerts, explain=self._table.explain)
        for decision, label in zip(decisions, ids, strict=True):
            decision.id = label
        outgoing.outcomes = Counter(map(attrgetter("action"), decisions))
        if outgoing.outcomes[UNDECIDED]:
            for message, decision in zip(messages, decisions, strict=True):
                if decision.action == UNDECIDED:
                    decision.alert = msgspec.Raw(message.value() or b"")
                if decision.cause == "alert":
                    outgoing.dead_letters.append((message, decision.reason or ""))
        outgoing.keys, outgoing.decisions = ids, list(map(_encode, decisions))
        return outgoing

    def _ids(
        self, messages: Sequence[Message], alerts: list[fields.Document], outgoing: Outgoing
    ) -> list[Any]:
        """From the id's field, or else the key. An alert with neither is a dead letter."""
        faults: dict[int, str] = {}
        ids = fields.names(alerts, self._table.id_field, faults)
        missing = f"{self._table.id_field}: is missing. Give it, or give the message a key in text."
        for row in () if all(ids) else range(len(ids)):
            if not ids[row] and row not in faults:
                ids[row] = records.key_of(messages[row])
            if not ids[row]:
                outgoing.dead_letters.append((messages[row], faults.get(row, missing)))
        return ids

    def finish(self, outgoing: Outgoing, writer: Writer) -> None:
        for outcome, count in outgoing.outcomes.items():
            self._state.metrics.alerts.labels("kafka", outcome).inc(count)

    def forget(self, partitions: set[int]) -> None:
        """Nothing is kept of an alert."""
