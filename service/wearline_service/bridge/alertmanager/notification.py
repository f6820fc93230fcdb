"""Alertmanager's webhook message, version 4: read, and written again with decisions."""

from collections.abc import Sequence
from typing import Any

import msgspec

from wearline_service.bridge import limits
from wearline_service.bridge.decide import Decision
from wearline_service.bridge.fields import Document

_PREFIX = "wearline_"


class Notification:
    """One group of alerts. What the bridge does not know of is passed on as it came."""

    def __init__(self, body: bytes) -> None:
        """Raises `ValueError` with the fact and the way out."""
        self._message = message = _parse(body)
        self._alerts: list[Document] = message["alerts"]
        self.truncated: int = message.get("truncatedAlerts", 0)
        self.firing = [_fields(alert) for alert in self._alerts if _is_firing(alert)]
        """The labels and annotations of each firing alert."""
        self.resolved = len(self._alerts) - len(self.firing)

    def passed_on(self, decisions: Sequence[Decision], keeps_dismissed: bool) -> bytes | None:
        """The message for the receiver, from a decision for each of `firing`, if there is one."""
        # The alerts that were cut off may need action, so such a group must be seen to fire.
        if self.truncated and all(each.action == "dismiss" for each in decisions):
            keeps_dismissed = True
        kept, remaining = [], iter(decisions)
        for alert in self._alerts:
            # A resolution always goes on: the bridge cannot know whether its alert once did.
            decision = next(remaining) if _is_firing(alert) else None
            if decision is None or decision.action != "dismiss" or keeps_dismissed:
                kept.append(_annotated(alert, decision))
        if not (kept or self.truncated):
            return None
        changes = {
            "alerts": kept,
            "commonLabels": _common(kept, "labels"),
            "commonAnnotations": _common(kept, "annotations"),
        }
        if not self.truncated:
            changes["status"] = "firing" if any(map(_is_firing, kept)) else "resolved"
        return msgspec.json.encode(self._message | changes)


def _parse(body: bytes) -> Document:
    if body.count(b"{") + body.count(b"[") > limits.WEBHOOK_BRACKETS:
        raise ValueError(
            f"The body has over {limits.WEBHOOK_BRACKETS:,} opening brackets. Send smaller groups."
        )
    try:
        message = msgspec.json.decode(body)
        is_shallow = _is_shallow(message)
    except RecursionError:
        is_shallow = False
    except (msgspec.DecodeError, UnicodeError) as error:
        raise ValueError(f"The body cannot be read: {error!s:.200}. Send JSON.") from None
    if not is_shallow:
        raise ValueError(f"The body is nested over {limits.WEBHOOK_DEPTH} deep. Flatten it.")
    _require(isinstance(message, dict), "The body", "an object")
    _require(isinstance(message.get("alerts"), list), "alerts", "a list")
    truncated = message.get("truncatedAlerts", 0)
    _require(type(truncated) is int and 0 <= truncated < 2**32, "truncatedAlerts", "a count")
    for at, alert in enumerate(message["alerts"]):
        _require(isinstance(alert, dict), f"alerts[{at}]", "an object")
        for key in ("labels", "annotations"):
            _require(isinstance(alert.get(key) or {}, dict), f"alerts[{at}].{key}", "an object")
    return dict(message)


def _require(holds: bool, place: str, wanted: str) -> None:
    if not holds:
        raise ValueError(f"{place}: is not {wanted}. Send Alertmanager's webhook message.")


def _is_shallow(message: Any) -> bool:
    level = [message]
    for _ in range(limits.WEBHOOK_DEPTH):
        inner = (each.values() if type(each) is dict else each for each in filter(_nests, level))
        level = [value for values in inner for value in values if _nests(value)]
    return not level


def _nests(value: Any) -> bool:
    return type(value) in (dict, list)


def _is_firing(alert: Document) -> bool:
    return alert.get("status") != "resolved"


def _fields(alert: Document) -> Document:
    return {**(alert.get("annotations") or {}), **(alert.get("labels") or {})}


def _annotated(alert: Document, decision: Decision | None) -> Document:
    """Labels are an alert's identity, so they stay. No sender can pass off a decision as ours."""
    given = (alert.get("annotations") or {}).items()
    annotations = {key: value for key, value in given if not key.startswith(_PREFIX)}
    for key, value in msgspec.to_builtins(decision).items() if decision else ():
        annotations[_PREFIX + key] = ",".join(value) if isinstance(value, list) else _text(value)
    return alert | {"annotations": annotations}


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def _common(alerts: list[Document], key: str) -> Any:
    first, *others = [alert.get(key) or {} for alert in alerts] or [{}]
    for other in others:
        first = {name: value for name, value in first.items() if other.get(name) == value}
    return first
