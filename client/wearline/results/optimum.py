"""The result of OptimizePolicy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.results.performance import Baseline, ComparedPolicy, PricedPolicy
from wearline.views.base import optional, part
from wearline.views.estimates import Interval, interval


class CostCurve(NamedTuple):
    """The objective, `cost`, at each `limit` of the policy."""

    limit: NDArray[np.float64]
    cost: NDArray[np.float64]


class WarningLine(NamedTuple):
    """Replace when risk score >= `intercept` + `slope` * ln(age). The arrays are for plotting."""

    intercept: float
    slope: float
    age: NDArray[np.float64]
    risk_score: NDArray[np.float64]


class ValueFunction(NamedTuple):
    """The cost to come from each `level`, between perfect foresight and running to failure."""

    level: NDArray[np.float64]
    value: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]


def _value_function(table: v1.ValueFunction) -> ValueFunction:
    return ValueFunction(*(np.array(getattr(table, name)) for name in ValueFunction._fields))


def _cost_curve(curve: v1.CostCurve) -> CostCurve:
    return CostCurve(np.array(curve.limit), np.array(curve.cost))


def _warning_line(line: v1.WarningLine) -> WarningLine:
    return WarningLine(line.intercept, line.slope, np.array(line.age), np.array(line.risk_score))


class Optimum(PricedPolicy[v1.OptimizePolicyResponse], ComparedPolicy[v1.OptimizePolicyResponse]):
    """The best policy, and what it is worth. Pass it to the other calls as their `policy`."""

    _shown = ("rule", "replacement_age", "cost_rate", "saving")

    @property
    def age_limit(self) -> Baseline | None:
        """The best age limit, for models that know more than age."""
        return part(Baseline, self.message, "age_limit")

    @property
    def current_estimate(self) -> Baseline | None:
        """For learning limits: acting as if each inspection's estimates were certain."""
        return part(Baseline, self.message, "current_estimate")

    @property
    def one_percent_rule(self) -> Baseline | None:
        """For a predictor: the cut-off of greatest precision with under 1% false positives."""
        return part(Baseline, self.message, "one_percent_rule")

    @property
    def predictor_value(self) -> float | None:
        """What a predictor saves per unit of time, against raising no alert."""
        return optional(self.message, "predictor_value")

    @property
    def frontier(self) -> tuple[Baseline, ...]:
        """The cheapest policies by rising precision. Empty unless `frontier_points` was set."""
        return tuple(map(Baseline, self.message.frontier))

    @property
    def classes(self) -> tuple[Baseline, ...]:
        """The best policy of each class. Empty unless `compare_classes` was set."""
        return tuple(map(Baseline, self.message.classes))

    @property
    def value_function(self) -> ValueFunction | None:
        """None unless `value_points` was set."""
        return part(_value_function, self.message, "value_function")

    @property
    def life(self) -> v1.Distribution | None:
        """The life of a new unit that is run to failure, for models that work it out."""
        return self.message.life if self.message.HasField("life") else None

    @property
    def near_optimal(self) -> Interval | None:
        """The ages or intervals at which the objective is within 1% of its best."""
        return interval(self.message, "near_optimal")

    @property
    def limit_bounds(self) -> Interval | None:
        """Confidence bounds on the best age or interval, if the model was fitted."""
        return interval(self.message, "limit_bounds")

    @property
    def cost_curve(self) -> CostCurve | None:
        """None unless `curve_points` was set."""
        return part(_cost_curve, self.message, "cost_curve")

    @property
    def interval_curve(self) -> CostCurve | None:
        """The best objective at each inspection interval, if the interval was searched."""
        return part(_cost_curve, self.message, "interval_curve")

    @property
    def warning_line(self) -> WarningLine | None:
        """A hazard limit as a chart of risk score against age."""
        return part(_warning_line, self.message, "warning_line")
