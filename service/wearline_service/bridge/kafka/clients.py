"""Consumers and producers, with the properties that at-least-once delivery rests on."""

import logging
from collections.abc import Callable
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer

from wearline_service.bridge.config import Kafka
from wearline_service.bridge.schema import ConfigError

WAIT_SECONDS = 30

# The operator may change these.
_CONSUMER_DEFAULTS = {
    "auto.offset.reset": "earliest",
    "queued.max.messages.kbytes": 16_384,
    "fetch.queue.backoff.ms": 10,  # The default idles for a second whenever the queue fills.
    "fetch.wait.max.ms": 100,
}
_PRODUCER_DEFAULTS = {
    "partitioner": "murmur2_random",  # As Java's clients place a key.
    "compression.type": "lz4",
    "linger.ms": 50,  # A flush does not wait for it.
    "message.max.bytes": 64 * 2**20,  # The broker is the judge of a dead letter's size.
}
_CONSUMER = {"enable.auto.commit": False, "enable.partition.eof": False}
_PRODUCER = {
    "enable.idempotence": True,
    "acks": "all",
    "delivery.report.only.error": True,
    "delivery.timeout.ms": 1000 * WAIT_SECONDS,
}
_OURS = {*_CONSUMER, *_PRODUCER, "bootstrap.servers", "group.id", "transactional.id"}
_OURS |= {"metadata.broker.list", "request.required.acks", "message.timeout.ms"}  # Other names.


class Clients:
    def __init__(self, table: Kafka, on_error: Callable[[KafkaError], None]) -> None:
        self._table, self._on_error = table, on_error

    def consumer(self, group: str, **more: Any) -> Consumer:
        return Consumer(
            _CONSUMER_DEFAULTS | self._shared() | _CONSUMER | {"group.id": group} | more
        )

    def producer(self, on_failure: Callable[..., None]) -> Producer:
        own = _PRODUCER | {"on_delivery": on_failure}
        return Producer(_PRODUCER_DEFAULTS | self._shared() | own)

    def _shared(self) -> dict[str, Any]:
        shared = _properties(self._table) | {"error_cb": self._on_error}
        return shared | {"bootstrap.servers": self._table.brokers}


def _properties(table: Kafka) -> dict[str, Any]:
    # Level 3 leaves out each client's notes on the properties that are meant for the other.
    defaults = {"client.id": "wearline-bridge", "log_level": 3}
    properties: dict[str, Any] = defaults | table.properties
    if table.password_file:
        properties["sasl.password"] = table.password_file.read_text("utf-8-sig").strip()
    return properties | {"logger": logging.getLogger("kafka")}


def check(table: Kafka) -> None:
    """Has librdkafka judge the properties, in a client that is given no broker."""
    if ours := sorted(_OURS.intersection(table.properties)):
        lines = (f"kafka.properties.{key!r}: is set by the bridge. Remove it." for key in ours)
        raise ConfigError("\n".join(lines))
    try:
        Producer(_PRODUCER_DEFAULTS | _properties(table) | _PRODUCER)
    except (OSError, UnicodeError):
        raise ConfigError("kafka.password_file: cannot be read as text. Check the path.") from None
    except (KafkaException, TypeError, ValueError) as error:
        raise ConfigError(
            f"kafka.properties: {in_words(error)}. See librdkafka's list of properties."
        ) from None


def in_words(error: BaseException) -> str:
    first = error.args[0] if error.args else None
    return str(first.str() if isinstance(first, KafkaError) else error)
