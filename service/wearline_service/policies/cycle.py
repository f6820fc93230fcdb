"""A renewal cycle, from one new unit to the next, and what it costs in the long run."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from wearline_service import checks
from wearline_service.numerics.arrays import Array

Figure = TypeVar("Figure", float, Array)


@dataclass(frozen=True)
class Cycle(Generic[Figure]):
    """How a cycle ends on average, under one policy or under each of many."""

    preventive: Figure
    """The probability of a planned replacement."""
    corrective: Figure
    """The probability of a failure."""
    uptime: Figure


@dataclass(frozen=True)
class Costs:
    preventive: float
    corrective: float
    preventive_duration: float = 0.0
    corrective_duration: float = 0.0

    def __post_init__(self) -> None:
        checks.positive("preventive", self.preventive)
        checks.non_negative("corrective", self.corrective)
        checks.non_negative("preventive_duration", self.preventive_duration)
        checks.non_negative("corrective_duration", self.corrective_duration)

    def of(self, cycle: Cycle[Figure]) -> Figure:
        return self.preventive * cycle.preventive + self.corrective * cycle.corrective

    def length(self, cycle: Cycle[Figure]) -> Figure:
        return (
            cycle.uptime
            + self.preventive_duration * cycle.preventive
            + self.corrective_duration * cycle.corrective
        )

    def rate(self, cycle: Cycle[Figure]) -> Figure:
        return self.of(cycle) / self.length(cycle)


@dataclass(frozen=True)
class Performance:
    cost_rate: float
    failure_probability: float
    cycle_length: float


def performance_of(cycle: Cycle[float], costs: Costs) -> Performance:
    return Performance(costs.rate(cycle), cycle.corrective, costs.length(cycle))
