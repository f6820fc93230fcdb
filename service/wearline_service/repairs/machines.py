"""Many machines run through failures, repairs and overhauls."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.rules import AgeLimit, Rule
from wearline_service.repairs.model import Repairs

Draw: TypeAlias = Callable[[Array], Array]
"""A standard exponential number for each of these virtual ages."""
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Overhauls(Rule):
    interval: float
    replacement_age: float | None = None

    def __post_init__(self) -> None:
        checks.positive("interval", self.interval)
        if self.replacement_age is not None:
            most = limits.OVERHAULS_PER_CYCLE * self.interval * (1 + 1e-9)
            checks.between("replacement_age", self.replacement_age, limits.SMALLEST, most)


def schedule(rule: Rule) -> tuple[float, float]:
    """The overhaul interval and the replacement age, each infinite if there is none."""
    if isinstance(rule, Overhauls):
        return rule.interval, rule.replacement_age or math.inf
    return math.inf, rule.age if isinstance(rule, AgeLimit) else math.inf


class TooManyFailuresError(InvalidInputError):
    def __init__(self) -> None:
        most = limits.FAILURES_PER_CYCLE
        super().__init__("policy", f"lets a machine fail over {most:,} times. Replace it sooner.")


def at_random(random: np.random.Generator) -> Draw:
    return lambda virtual_age: random.standard_exponential(virtual_age.size)


def evenly() -> Draw:
    """The same numbers in every run, spread evenly over machines of like virtual age.

    That makes the error of a mean far smaller than independent draws would.
    """
    shifts = np.random.default_rng(0)

    def draw(virtual_age: Array) -> Array:
        points = np.empty(virtual_age.size)
        points[virtual_age.argsort()] = np.arange(points.size) * _GOLDEN + shifts.random()
        return -np.log1p(np.floor(points) - points)

    return draw


@dataclass(frozen=True)
class Machines:
    """Its arrays change in place."""

    model: Repairs
    settled: Array
    """The virtual age just after the last event."""
    since: Array
    """The time since then."""

    @classmethod
    def new(cls, model: Repairs, count: int) -> "Machines":
        return cls(model, np.zeros(count), np.zeros(count))

    def run(self, time: Array | float, draw: Draw) -> Iterator[tuple[Indices, Array]]:
        """Runs each for `time`. Yields the machines that fail once more, and the time left then."""
        left = np.broadcast_to(time, self.since.shape)
        rows = np.flatnonzero(left > 0)
        left = left[rows]
        for _ in range(limits.FAILURES_PER_CYCLE + 1):
            checkpoint()
            virtual = self.settled[rows] + self.since[rows]
            gap = self.model.time_to(virtual, draw(virtual))
            self.since[rows] += np.fmin(gap, left)
            fails = ~(gap >= left)
            rows, left = rows[fails], (left - gap)[fails]
            if not rows.size:
                return
            self.repair(rows)
            yield rows, left
        raise TooManyFailuresError

    def failures(self, time: float, draw: Draw) -> Array:
        """Runs each for `time`, and counts its failures."""
        counts = np.zeros(self.since.size)
        for rows, _ in self.run(time, draw):
            counts[rows] += 1
        return counts

    def repair(self, rows: Indices | slice) -> None:
        work = self.model.work
        self.settled[rows] = work.old_q * self.settled[rows] + work.q * self.since[rows]
        self.since[rows] = 0.0

    def set_back(self, share: float, rows: Indices | slice = slice(None)) -> None:
        """Leaves this share of the virtual age, as an overhaul does, or with 0, a replacement."""
        self.settled[rows] = share * (self.settled[rows] + self.since[rows])
        self.since[rows] = 0.0
