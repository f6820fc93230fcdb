"""Repaired machines in `advise`: a log of events."""

from typing import Any

import numpy as np

from wearline import v1
from wearline.kinds.base import Entrant, Inspections
from wearline.kinds.repairs.requests import fit_repair_log
from wearline.messages import enum_word
from wearline.records import Flags, Log, Records


def _words(log: Log) -> list[str]:
    assert log.event is not None
    words = {number: enum_word(v1.MachineEvent, number) for number in v1.MachineEvent.values()}
    return [words[number] for number in log.event.tolist()]


def _request(records: Records, inspections: Inspections) -> v1.FitModelRequest:
    log = records.log[records.log.row.argsort()]  # So that a refusal names the caller's row.
    return fit_repair_log(unit=log.unit, age=log.age, event=_words(log))


def _state(records: Records, units: Flags, model: v1.Model) -> dict[str, Any]:
    log = records.log[units[records.log.unit]]
    return events_as_readings(records.ids_of(log), log.age.tolist(), _words(log))


def events_as_readings(unit: list[str], age: list[float], event: list[str]) -> dict[str, Any]:
    """The rows of a log as arguments of `update_posterior`, which takes one event at an age."""
    current: dict[str, float] = {}
    for name, own in zip(unit, age, strict=True):
        current[name] = max(own, current.get(name, own))
    others = {(unit[row], age[row]) for row, it in enumerate(event) if it in ("start", "failure")}
    rows = [row for row, word in enumerate(event) if word != "end"]
    follows = [event[row] == "overhaul" and (unit[row], age[row]) in others for row in rows]
    ages = np.array([age[row] for row in rows])
    return {
        "unit": [unit[row] for row in rows],
        "age": np.where(follows, np.maximum(ages * (1 + 1e-15), 1e-50), ages),
        "event": [event[row] for row in rows],
        "current_age": current,
    }


ENTRANT = Entrant(
    name="repairs",
    basis="each machine's age and last overhaul",
    complexity=20,
    takes=lambda records: records.has_repairs,
    request=_request,
    state=_state,
    repairs=True,
)
