"""Writes to topics. Each method returns only once the broker has confirmed every message."""

from collections.abc import Iterable
from itertools import repeat
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Message

from wearline_service.bridge import limits
from wearline_service.bridge.kafka.clients import WAIT_SECONDS, Clients


class Writer:
    def __init__(self, clients: Clients) -> None:
        self._failures: list[KafkaError] = []
        note = self._failures.append
        self._producer = clients.producer(lambda error, _: note(error) if error else None)

    def write(self, topic: str, *columns: Iterable[Any]) -> None:
        """The columns are values, keys and, optionally, partitions."""
        for _ in map(self._producer.produce, repeat(topic), *columns):
            pass
        self._confirm()

    def write_dead_letters(self, topic: str, letters: list[tuple[Message, str]]) -> None:
        """The key, bytes and headers as they came, with the reason and the place in new headers."""
        for message, reason in letters:
            if _size(message) <= limits.RECORD_BYTES:
                self._send_whole(topic, message, reason)
        self._confirm()
        for message, reason in letters:
            if _size(message) > limits.RECORD_BYTES:
                self._write_large(topic, message, reason)

    def _write_large(self, topic: str, message: Message, reason: str) -> None:
        """One that the topic cannot hold must not block its partition, so its place is written."""
        try:
            self._send_whole(topic, message, reason)
            self._confirm()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.MSG_SIZE_TOO_LARGE:
                raise
            headers = [*_headers(message, reason), ("wearline-omitted", "too large")]
            self._producer.produce(topic, b"", headers=headers)
            self._confirm()

    def _send_whole(self, topic: str, message: Message, reason: str) -> None:
        headers = [*_own_headers(message), *_headers(message, reason)]
        self._producer.produce(topic, message.value(), message.key(), headers=headers)

    def _confirm(self) -> None:
        if self._producer.flush(WAIT_SECONDS + 5):
            raise KafkaException(KafkaError(KafkaError._MSG_TIMED_OUT))
        if self._failures:
            first = self._failures[0]
            self._failures.clear()
            raise KafkaException(first)

    def close(self) -> None:
        self._producer.purge()
        self._producer.flush(0)


def _own_headers(message: Message) -> list[Any]:
    try:
        return list(message.headers() or ())
    except (UnicodeError, SystemError):  # A header's name is not UTF-8.
        return []


def _headers(message: Message, reason: str) -> list[Any]:
    return [
        ("wearline-reason", reason),
        ("wearline-topic", message.topic()),
        ("wearline-partition", str(message.partition())),
        ("wearline-offset", str(message.offset())),
    ]


def _size(message: Message) -> int:
    headers = sum(len(name) + len(value or b"") for name, value in _own_headers(message))
    return len(message.value() or b"") + len(message.key() or b"") + headers
