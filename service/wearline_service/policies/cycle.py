"""A renewal cycle, from one new unit to the next, and what it costs."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

from wearline_service import checks
from wearline_service.numerics.arrays import Array

Figure = TypeVar("Figure", float, Array)


@dataclass(frozen=True)
class Cycle(Generic[Figure]):
    """What happens in a cycle on average, under one policy or under each of many.

    In a discounted cycle, each event and each moment counts by its discount factor.
    """

    preventive: Figure
    """The probability of a planned replacement."""
    corrective: Figure
    """The number of failures: a probability, if a failure ends the cycle."""
    uptime: Figure
    inspections: Figure | float = 0.0
    any_failure: Figure | None = None
    """The probability of a failure, if a cycle can hold several."""
    early: Figure | None = None
    """The probability of a planned replacement more than the precision's window before failure."""
    overhauls: float = 0.0

    @property
    def failure_probability(self) -> Figure:
        return self.corrective if self.any_failure is None else self.any_failure


def only(cycles: Cycle[Array]) -> Cycle[float]:
    """The one cycle in arrays of length one."""
    figures = vars(cycles).values()
    return Cycle(*(figure.item() if hasattr(figure, "item") else figure for figure in figures))


@dataclass(frozen=True)
class Costs:
    preventive: float
    corrective: float
    preventive_duration: float = 0.0
    corrective_duration: float = 0.0
    inspection: float = 0.0
    overhaul: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            checks.non_negative(name, value)

    def of(self, cycle: Cycle[Figure]) -> Figure:
        cost = self.preventive * cycle.preventive + self.corrective * cycle.corrective
        if self.overhaul:
            cost = cost + self.overhaul * cycle.overhauls
        return cost + self.inspection * cycle.inspections if self.inspection else cost

    def downtime(self, cycle: Cycle[Figure]) -> Figure:
        return (
            self.preventive_duration * cycle.preventive
            + self.corrective_duration * cycle.corrective
        )

    def length(self, cycle: Cycle[Figure]) -> Figure:
        return cycle.uptime + self.downtime(cycle)

    def charges(self, rate: float) -> tuple[float, float]:
        """The preventive and corrective costs, less what their durations are worth at `rate`."""
        return (
            self.preventive - rate * self.preventive_duration,
            self.corrective - rate * self.corrective_duration,
        )

    def rate(self, cycle: Cycle[Figure]) -> Figure:
        try:
            return self.of(cycle) / self.length(cycle)
        except ZeroDivisionError:  # As an array would: a cycle of no length is infinitely dear.
            return self.of(cycle) * math.inf
