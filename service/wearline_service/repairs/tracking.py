"""Machines followed through their events, along records and into the future."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearline_service import limits
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.backtest import Histories
from wearline_service.policies.repeats import Events, Recorded, Stop
from wearline_service.policies.rules import Rule
from wearline_service.policies.tracking import UNREAD, Follower, Readings, States
from wearline_service.repairs.machines import Machines, TooManyFailuresError, at_random, schedule
from wearline_service.repairs.model import END, OVERHAUL, START, Repairs

_SAME_AGE = 1 - 1e-9


@dataclass(frozen=True)
class RepairStates(States):
    settled: Array
    """The virtual age just after the last event."""
    overhauled_at: Array

    @classmethod
    def new(cls, count: int) -> "RepairStates":
        age, settled, overhauled_at = np.zeros((3, count))
        return cls(age, age + UNREAD, age > 0, settled, overhauled_at)

    @property
    def since(self) -> Array:
        return self.age - np.maximum(self.read_at, 0.0)

    @property
    def virtual_age(self) -> Array:
        return self.settled + self.since


class RepairFollower(Follower[RepairStates]):
    """A reading's first value is its event. In records, the second is its number of failures."""

    def __init__(self, model: Repairs, rule: Rule) -> None:
        self.model = model
        self._interval, self._limit = schedule(rule)

    def track(self, before: RepairStates, readings: Readings) -> RepairStates:
        age, event, is_first = readings.age, readings.values[:, 0].astype(int), readings.is_first
        gap = age - np.where(is_first, before.read_at.clip(0), np.roll(age, 1))
        first = before.settled[is_first]
        if (starts := event == START).any():
            if (starts & ~(is_first & (before.read_at < 0))).any():
                raise InvalidInputError("event", "has a start after another event. Put it first.")
            first[starts[is_first]], gap[starts] = self.model.at_entry(age[starts]), 0.0
        settled = self.model.work.after(event, gap, is_first, first)
        known = np.where(event == OVERHAUL, age, before.overhauled_at)
        latest = np.maximum.accumulate(np.arange(age.size) * (is_first | (event == OVERHAUL)))
        return RepairStates(np.maximum(before.age, age), age, before.failed, settled, known[latest])

    def due_age(self, states: RepairStates) -> Array:
        return np.full(len(states), self._limit)

    def overhaul_age(self, states: RepairStates) -> Array | None:
        return None if self._interval == np.inf else self._overhaul_after(states.overhauled_at)

    def _overhaul_after(self, age: Array) -> Array:
        return np.where(
            age + self._interval < _SAME_AGE * self._limit, age + self._interval, np.inf
        )

    def recorded(self, histories: Histories) -> Recorded:
        """Counts the stretches in which a machine was neither due for overhaul nor replacement."""
        machines, readings = histories.end_age.size, histories.readings
        ends = Readings(np.arange(machines), histories.end_age, np.tile([END, 0.0], (machines, 1)))
        readings = Readings.joined([readings, ends])
        checkpoint()
        readings = readings[readings.unit.argsort(kind="stable")]
        after = self.track(RepairStates.new(len(readings)), readings)
        checkpoint()
        before = after[np.arange(len(readings)) - 1]
        before[readings.is_first] = RepairStates.new(machines)
        checkpoint()
        due = np.minimum(before.overhauled_at + self._interval, self._limit)
        is_watched = readings.values[:, 0] != START
        time = (np.minimum(readings.age, due) - before.age).clip(0) * is_watched
        failures = readings.values[:, 1] * (readings.age * _SAME_AGE <= due)
        span, reach = min(self._interval, self._limit), np.zeros(machines)
        reached = (readings.age - before.overhauled_at) / span if span < np.inf else 1.0
        np.maximum.at(reach, readings.unit, np.minimum(reached, 1.0) * (time > 0))
        if self._limit < np.inf:
            reach = np.minimum(reach, histories.end_age / self._limit)
        checkpoint()
        predicted = self.model.expected(before.settled, time)
        return Recorded(
            np.bincount(readings.unit, failures, machines).astype(float),
            np.bincount(readings.unit, predicted, machines).astype(float),
            reach,
        )

    def events(
        self, states: RepairStates, horizon: float, random: np.random.Generator
    ) -> Iterator[Events]:
        machines = Machines(self.model, states.settled.copy(), states.since)
        age, overhauled_at = states.age.copy(), states.overhauled_at.copy()
        clock, limit = np.zeros(age.size), np.where(states.failed, 0.0, self._limit)
        for _ in range(limits.FAILURES_PER_CYCLE):
            overhaul = self._overhaul_after(overhauled_at)
            wait = (np.minimum(overhaul, limit) - age).clip(0)
            until = np.minimum(clock + wait, horizon)
            try:
                for rows, left in machines.run(until - clock, at_random(random)):
                    yield Events(Stop.FAILURE, rows, until[rows] - left)
            except TooManyFailuresError:
                break
            clock, age = until, age + wait
            if not (stops := clock < horizon).any():
                return
            replaces = stops & (age >= _SAME_AGE * limit)
            renewed, overhauled = np.flatnonzero(replaces), np.flatnonzero(stops & ~replaces)
            yield Events(Stop.REPLACEMENT, renewed, clock[renewed])
            yield Events(Stop.OVERHAUL, overhauled, clock[overhauled])
            machines.set_back(0.0, renewed)
            machines.set_back(self.model.work.overhaul_q, overhauled)
            age[renewed], limit[renewed] = 0.0, self._limit
            overhauled_at[stops] = age[stops]
        raise InvalidInputError(
            "period",
            f"gives a horizon of {horizon:g}, in which a machine stops over "
            f"{limits.FAILURES_PER_CYCLE:,} times. Ask for shorter or fewer periods.",
        )
