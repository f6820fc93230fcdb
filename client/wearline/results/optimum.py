"""The result of OptimizePolicy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.present.wording import worded
from wearline.results.performance import Baseline, ComparedPolicy, PricedPolicy
from wearline.views import fields
from wearline.views.estimates import interval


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


def _warning_line(line: v1.WarningLine) -> WarningLine:
    return WarningLine(line.intercept, line.slope, np.array(line.age), np.array(line.risk_score))


class Optimum(PricedPolicy[v1.OptimizePolicyResponse], ComparedPolicy[v1.OptimizePolicyResponse]):
    """The best policy, and what it is worth. Pass it to the other calls as their `policy`."""

    _shown = ("rule", "replacement_age", "cost_rate", "saving")

    def __init__(self, message: v1.OptimizePolicyResponse, model: v1.Model | None = None) -> None:
        """With the `model`, it prints in that model's units and readings."""
        vars(self).update(message=message, _model=model)

    def _lines(self) -> list[str]:
        if (model := vars(self)["_model"]) is None:
            return super()._lines()
        stated = model.identity
        with worded(model=model, time_unit=stated.time_unit, currency=stated.currency):
            return super()._lines()

    age_limit = fields.optional(Baseline, "The best age limit, for models that know more than age.")
    current_estimate = fields.optional(
        Baseline, "For learning limits: acting as if each inspection's estimates were certain."
    )
    one_percent_rule = fields.optional(
        Baseline,
        "For a predictor: the cut-off of greatest precision with under 1% false positives.",
    )
    predictor_value = fields.optional(
        float, "What a predictor saves per unit of time, against raising no alert."
    )
    frontier = fields.repeated(
        Baseline,
        "The cheapest policies by rising precision. Empty unless `frontier_points` was set.",
    )
    classes = fields.repeated(
        Baseline, "The best policy of each class. Empty unless `compare_classes` was set."
    )
    value_function = fields.optional(
        fields.arrays(ValueFunction), "None unless `value_points` was set."
    )
    life = fields.optional(
        v1.Distribution,
        "The life of a new unit that is run to failure, for models that work it out.",
    )
    near_optimal = fields.optional(
        interval, "The ages or intervals at which the objective is within 1% of its best."
    )
    limit_bounds = fields.optional(
        interval, "Confidence bounds on the best age or interval, if the model was fitted."
    )
    cost_curve = fields.optional(fields.arrays(CostCurve), "None unless `curve_points` was set.")
    interval_curve = fields.optional(
        fields.arrays(CostCurve),
        "The best objective at each inspection interval, if the interval was searched.",
    )
    warning_line = fields.optional(
        _warning_line, "A hazard limit as a chart of risk score against age."
    )
