"""A batch's way in and out: its messages as documents, and all that must be written for it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import msgspec
from confluent_kafka import Message

from wearline_service.bridge import limits
from wearline_service.bridge.fields import Document

UNREADABLE_JSON = (msgspec.DecodeError, ValueError, RecursionError)

_decode = msgspec.json.Decoder(dict[str, Any]).decode


@dataclass
class Outgoing:
    keys: list[Any] = field(default_factory=list)
    decisions: list[bytes] = field(default_factory=list)
    dead_letters: list[tuple[Message, str]] = field(default_factory=list)
    """Each with its reason."""
    outcomes: Counter[str] = field(default_factory=Counter)


def read(
    messages: Sequence[Message], outgoing: Outgoing
) -> tuple[Sequence[Message], list[Document]]:
    """The messages that are JSON objects, and those objects. The rest become dead letters."""
    values: list[Any] = list(map(Message.value, messages))
    try:
        if max(map(len, values)) <= limits.RECORD_BYTES:
            return messages, list(map(_decode, values))
    except (TypeError, *UNREADABLE_JSON):
        pass
    sound, documents = [], []
    for message, value in zip(messages, values, strict=True):
        try:
            if len(value or b"") > limits.RECORD_BYTES:
                raise ValueError(f"it is over {limits.RECORD_BYTES >> 10} KiB")
            documents.append(_decode(value or b""))
            sound.append(message)
        except UNREADABLE_JSON as error:
            reason = f"The message cannot be read: {error!s:.200}. Send one JSON object."
            outgoing.dead_letters.append((message, reason))
    return sound, documents


def key_of(message: Message) -> str | None:
    """The key, if it is text that can serve as a name."""
    try:
        key = (message.key() or b"").decode()
    except UnicodeError:
        return None
    return key if 0 < len(key) <= limits.NAME_CHARACTERS else None
