"""A fleet as the forecast sees it, whatever the kind of model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wearline_service.notices import Notice
from wearline_service.numerics.arrays import Array, Indices, Mask

# The rows of a table of needs, which has a column for each period.
FAILURES, PLANNED, SPEND = range(3)
# An event this share of a period before its end is at the end, but for rounding.
EDGE = 1e-9

# Simulates some units, each only once, and adds their events to a table for each regime. It takes
# the units, the row of each one's first replicate, the number of replicates, and the tables.
PathSimulator: TypeAlias = Callable[[Indices, Indices, int, Array, np.random.Generator], None]


@dataclass(frozen=True)
class Calendar:
    period: float
    periods: int

    @property
    def horizon(self) -> float:
        return self.period * self.periods


@dataclass(frozen=True)
class Units:
    """What the request says of each unit that has no error."""

    age: Array
    failed: Mask
    preventive: Array
    corrective: Array


@dataclass(frozen=True)
class Regime:
    """How units are renewed: by the policy, or by running to failure."""

    mean_cycle: Array
    """For each unit, the mean length of a new cycle that is cut off at the horizon."""
    expected: Callable[[], tuple[Array, list[Notice]]] | None = None
    """The table of expected needs, if it can be had without simulation."""


@dataclass(frozen=True)
class Fleet:
    units: Units
    due_in: Array
    risk: Array
    service: Array
    """The expected time that each unit works in the first period if it is left alone."""
    cost_rate: Array
    """The policy's long-run cost rate at each unit's costs."""
    follow: PathSimulator
    policy: Regime
    run_to_failure: Regime
    notices: list[Notice]
    best_left: Mask
    """The units that the cheapest policy would never replace, which a budget is not spent on."""
    saving: Array | None = None
    """What replacing each unit now saves, if a failure would not have renewed it."""
