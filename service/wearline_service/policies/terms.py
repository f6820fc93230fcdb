"""What a policy is judged by, and the figures that it achieves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.policies.cycle import Costs, Cycle, Figure
from wearline_service.policies.precision import Precision, precision_of


class Objective(Enum):
    COST = auto()
    AVAILABILITY = auto()
    ONE_CYCLE_COST = auto()


@dataclass(frozen=True)
class Performance:
    objective: float
    """The figure that an optimiser minimises."""
    cost: float
    """The same without any charge for precision: the figure that savings are shares of."""
    cost_rate: float
    failure_probability: float
    preventive_probability: float
    failures_per_cycle: float
    cycle_length: float
    availability: float
    discounted_cost: float | None = None
    one_cycle_cost_rate: float | None = None
    precision: float | None = None
    penalized_cost: float | None = None


@dataclass(frozen=True)
class Terms:
    costs: Costs
    discount_rate: float = 0.0
    inspection_interval: float | None = None
    objective: Objective = Objective.COST
    precision: Precision | None = None
    mean_life: float | None = None
    """The model supplies it if there is a precision target."""

    def __post_init__(self) -> None:
        checks.non_negative("discount_rate", self.discount_rate)
        if self.inspection_interval is not None:
            checks.positive("inspection_interval", self.inspection_interval)
        if self.target is not None and (self.discount_rate or self.objective is not Objective.COST):
            raise InvalidInputError(
                "precision.target", "applies only to the long-run cost rate, with no discount rate."
            )
        if self.objective is not Objective.AVAILABILITY:
            checks.positive("costs.preventive", self.costs.preventive)
        elif self.discount_rate:
            raise InvalidInputError(
                "discount_rate", "does not apply to availability. Leave it out."
            )
        elif not self.costs.preventive_duration:
            raise InvalidInputError(
                "costs.preventive_duration",
                "is missing. The objective of availability needs the time a replacement takes.",
            )

    @property
    def target(self) -> float | None:
        return self.precision.target if self.precision else None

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

    def cost(self, discounted: Cycle[Figure]) -> Figure:
        """The cost rate, the discounted cost, or the share of time out of service."""
        return self.prices.rate(discounted) / (self.discount_rate or 1.0)

    def value(self, discounted: Cycle[Figure]) -> Array:
        """The cost, weighed against precision if that has a target."""
        cost = np.asarray(self.cost(discounted))
        if self.precision is None or self.target is None:
            return cost
        assert self.mean_life is not None
        relative: Array = cost * (self.mean_life / self.costs.preventive)
        return relative + self.precision.charge(precision_of(discounted))

    def performance(self, cycle_at: Callable[[float], Cycle[float]]) -> Performance:
        """`cycle_at` gives a policy's cycle at a discount rate."""
        cycle = cycle_at(0.0)
        cost = self.cost(cycle_at(self.discount_rate) if self.discount_rate else cycle)
        penalized = None if self.target is None else float(self.value(cycle))
        length = self.costs.length(cycle)
        return Performance(
            objective=cost if penalized is None else penalized,
            cost=cost,
            cost_rate=self.costs.rate(cycle),
            failure_probability=cycle.failure_probability,
            preventive_probability=cycle.preventive,
            failures_per_cycle=cycle.corrective,
            cycle_length=length,
            availability=1 - self.costs.downtime(cycle) / length if length else 0.0,
            discounted_cost=cost if self.discount_rate else None,
            precision=float(precision_of(cycle)) if self.precision else None,
            penalized_cost=penalized,
        )
