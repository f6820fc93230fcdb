"""What a policy is judged by, and the figures that it achieves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.policies.cycle import Costs, Cycle, Figure


class Objective(Enum):
    COST = auto()
    AVAILABILITY = auto()
    ONE_CYCLE_COST = auto()


@dataclass(frozen=True)
class Performance:
    objective: float
    """The figure that an optimiser minimises."""
    cost_rate: float
    failure_probability: float
    preventive_probability: float
    failures_per_cycle: float
    cycle_length: float
    availability: float
    discounted_cost: float | None = None
    one_cycle_cost_rate: float | None = None


@dataclass(frozen=True)
class Terms:
    costs: Costs
    discount_rate: float = 0.0
    inspection_interval: float | None = None
    objective: Objective = Objective.COST

    def __post_init__(self) -> None:
        checks.non_negative("discount_rate", self.discount_rate)
        if self.inspection_interval is not None:
            checks.positive("inspection_interval", self.inspection_interval)
        if self.objective is not Objective.AVAILABILITY:
            checks.positive("costs.preventive", self.costs.preventive)
        elif self.discount_rate:
            raise InvalidInputError(
                "discount_rate", "does not apply to availability. Leave it out."
            )
        else:
            checks.positive("costs.preventive_duration", self.costs.preventive_duration)

    @cached_property
    def prices(self) -> Costs:
        """Costs whose `rate` on a discounted cycle is the thing to minimise.

        Discounting shortens the durations, and availability is a cost rate that prices downtime
        at one. An optimiser that uses these therefore serves every long-run objective.
        """
        costs, rate = self.costs, self.discount_rate
        planned, unplanned = costs.preventive_duration, costs.corrective_duration
        if self.objective is Objective.AVAILABILITY:
            return Costs(planned, unplanned, planned, unplanned)
        if rate == 0:
            return costs
        return replace(
            costs,
            preventive_duration=-math.expm1(-rate * planned) / rate,
            corrective_duration=-math.expm1(-rate * unplanned) / rate,
        )

    def value(self, discounted: Cycle[Figure]) -> Figure:
        """The cost rate, the discounted cost, or the share of time out of service."""
        return self.prices.rate(discounted) / (self.discount_rate or 1.0)

    def performance(self, cycle_at: Callable[[float], Cycle[float]]) -> Performance:
        """`cycle_at` gives a policy's cycle at a discount rate."""
        cycle = cycle_at(0.0)
        value = self.value(cycle_at(self.discount_rate) if self.discount_rate else cycle)
        length = self.costs.length(cycle)
        return Performance(
            objective=value,
            cost_rate=self.costs.rate(cycle),
            failure_probability=cycle.failure_probability,
            preventive_probability=cycle.preventive,
            failures_per_cycle=cycle.corrective,
            cycle_length=length,
            availability=1 - self.costs.downtime(cycle) / length,
            discounted_cost=value if self.discount_rate else None,
        )
