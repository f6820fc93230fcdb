"""Units' conditions, kept in a compacted topic whose partitions mirror those of the readings."""

import time
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import msgspec
from confluent_kafka import OFFSET_BEGINNING, KafkaError, KafkaException, Message, TopicPartition
from google.protobuf.message import DecodeError

from wearline import v1
from wearline_service.bridge.kafka.clients import WAIT_SECONDS, Clients
from wearline_service.bridge.kafka.records import UNREADABLE_JSON
from wearline_service.bridge.kafka.writer import Writer

UNREADABLE = b"\xff"
"""In place of a condition. It is no valid message."""

Place = tuple[int, bytes]
"""A partition, and a key in it."""


class Known(msgspec.Struct, frozen=True, gc=False):
    """One value of the topic, in JSON."""

    installation: float
    condition: bytes
    """A serialised `v1.Condition`, which JSON holds in base64."""

    def progress(self) -> tuple[float, float]:
        return self.installation, v1.Condition.FromString(self.condition).age


class Conditions:
    """What the topic holds, for the partitions that this bridge has."""

    def __init__(self, topic: str, group: str) -> None:
        self._topic, self._group = topic, group
        self._known: dict[int, dict[bytes, Known]] = {}

    def get(self, place: Place) -> Known | None:
        return self._known[place[0]].get(place[1])

    def lacking(self, partitions: set[int]) -> set[int]:
        return partitions - self._known.keys()

    def forget(self, partitions: set[int]) -> None:
        for partition in partitions:
            self._known.pop(partition, None)

    def store(self, changes: Mapping[Place, Known], writer: Writer) -> None:
        values, keys = map(msgspec.json.encode, changes.values()), (key for _, key in changes)
        writer.write(self._topic, values, keys, (partition for partition, _ in changes))
        for (partition, key), known in changes.items():
            self._known[partition][key] = known

    def rebuild(self, partitions: set[int], clients: Clients) -> None:
        """Reads these partitions from their start to their end."""
        found: dict[Any, dict[bytes, Known]] = {partition: {} for partition in partitions}
        options: dict[str, Any] = {"enable.partition.eof": True}
        with closing(clients.consumer(self._group, **options)) as consumer:
            topic = consumer.list_topics(self._topic, WAIT_SECONDS).topics[self._topic]
            if not partitions <= topic.partitions.keys():
                raise KafkaException(
                    f"The topic {self._topic} has no partition {max(partitions)}. "
                    "Create it, compacted, with as many partitions as the topic of readings."
                )
            consumer.assign([TopicPartition(self._topic, at, OFFSET_BEGINNING) for at in found])
            unfinished, heard_at = set(found), time.monotonic()
            while unfinished:
                for message in consumer.consume(10_000, 0.05):
                    heard_at = time.monotonic()
                    if (error := message.error()) is None:
                        self._take(message, found[message.partition()])
                    elif error.code() == KafkaError._PARTITION_EOF:
                        unfinished.discard(message.partition())
                    else:
                        raise KafkaException(error)
                if time.monotonic() - heard_at > WAIT_SECONDS:
                    raise KafkaException(f"The topic {self._topic} cannot be read to its end.")
        self._known |= found

    def _take(self, message: Message, into: dict[bytes, Known]) -> None:
        key, value = message.key() or b"", message.value()
        if value is None:
            into.pop(key, None)
            return
        try:
            known = msgspec.json.decode(value, type=Known)
            progress = known.progress()
        except (DecodeError, *UNREADABLE_JSON):
            # Passing over it would make a worn unit new. A later tombstone mends it.
            into[key] = Known(0, UNREADABLE)
            return
        # A bridge that had lost the partition unawares may have written an older one last.
        earlier = into.get(key)
        if earlier is None or earlier.condition == UNREADABLE or progress >= earlier.progress():
            into[key] = known
