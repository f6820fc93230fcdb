"""The results of OptimizePolicy and EvaluatePolicy."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.results.base import Answer, View, optional, part
from wearline.results.classification import Classification
from wearline.results.estimates import Estimate, Interval, interval

Priced = TypeVar("Priced", v1.Baseline, v1.OptimizePolicyResponse)
Judged = TypeVar("Judged", v1.Baseline, v1.OptimizePolicyResponse, v1.EvaluatePolicyResponse)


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


class Performance(View[Judged]):
    """What a policy achieves."""

    @property
    def cost_rate(self) -> float:
        """The long-run cost per unit of time."""
        return self.message.performance.cost_rate

    @property
    def failure_probability(self) -> float:
        """The share of cycles with a failure."""
        return self.message.performance.failure_probability

    @property
    def cycle_length(self) -> float | None:
        """The mean time from one new unit to the next, or None if it is infinite."""
        return optional(self.message.performance, "cycle_length")

    @property
    def availability(self) -> float:
        """The share of time in service."""
        return self.message.performance.availability

    @property
    def preventive_probability(self) -> float:
        """The share of cycles that end in a planned replacement."""
        return self.message.performance.preventive_probability

    @property
    def failures_per_cycle(self) -> float | None:
        """The mean number of failures in a cycle, or None if it is infinite."""
        return optional(self.message.performance, "failures_per_cycle")

    @property
    def discounted_cost(self) -> float | None:
        """The present value of all costs. None without a discount rate."""
        return optional(self.message.performance, "discounted_cost")

    @property
    def one_cycle_cost_rate(self) -> float | None:
        """The mean ratio of a cycle's cost to its length. None unless it is the objective."""
        return optional(self.message.performance, "one_cycle_cost_rate")

    @property
    def precision(self) -> float | None:
        """The share of planned replacements within `precision_window` of failure, if it is set."""
        return optional(self.message.performance, "precision")

    @property
    def penalized_cost(self) -> float | None:
        """The objective under a precision target. None without one, or if a constraint breaks."""
        return optional(self.message.performance, "penalized_cost")

    @property
    def false_positive_rate(self) -> float | None:
        """For a predictor: the share of sound cases that raise an alert."""
        return optional(self.message.performance, "false_positive_rate")


class PricedPolicy(Performance[Priced]):
    """A policy, and what it achieves."""

    @property
    def policy(self) -> v1.Policy:
        """The self-contained policy, to store."""
        return self.message.policy

    @property
    def rule(self) -> str:
        """The kind of policy, as in "age_limit" or "run_to_failure"."""
        return self.policy.WhichOneof("rule") or ""

    @property
    def replacement_age(self) -> float | None:
        """The age at which to replace, or None if the policy is not an age limit."""
        return self.policy.age_limit.age if self.policy.HasField("age_limit") else None

    @property
    def hazard_limit(self) -> float | None:
        """The hazard at which to replace, or None if the policy is not a hazard limit."""
        return self.policy.hazard_limit.hazard if self.policy.HasField("hazard_limit") else None

    @property
    def level_limit(self) -> float | None:
        """The level at which to replace, or None if the policy is not a level limit."""
        return optional(self.policy.level_limit, "level")

    @property
    def score_cutoff(self) -> float | None:
        """The score from which to act, or None if the policy is not a cut-off."""
        return self.policy.score_cutoff.score if self.rule == "score_cutoff" else None

    @property
    def wear_limits(self) -> tuple[float, ...] | None:
        """The wear at which to replace in each of the model's modes: 1e50 for never.

        None if the policy is of another kind.
        """
        return tuple(self.policy.wear_limits.wear) if self.rule == "wear_limits" else None

    @property
    def inspection_interval(self) -> float | None:
        """The time between inspections that the policy was made for, if it needs any."""
        return optional(self.policy, "inspection_interval")

    @property
    def replacement_interval(self) -> float | None:
        """The time between planned replacements of a block or minimal-repair policy, or None."""
        if self.rule not in ("block", "minimal_repair"):
            return None
        return float(getattr(self.policy, self.rule).interval)


class Baseline(PricedPolicy[v1.Baseline]):
    """A simpler policy to compare with."""

    _shown = ("rule", "cost_rate")

    @property
    def saving(self) -> float:
        """The share of its objective that the other policy saves."""
        return self.message.saving


Compared = TypeVar("Compared", v1.OptimizePolicyResponse, v1.EvaluatePolicyResponse)


class ComparedPolicy(Performance[Compared], Answer[Compared]):
    """What a policy achieves, beside running to failure."""

    @property
    def run_to_failure(self) -> Baseline | None:
        """Running to failure, or None if its cost has no bound."""
        return part(Baseline, self.message, "run_to_failure")

    @property
    def saving(self) -> float | None:
        """The share of the objective saved against running to failure: 0.25 is 25%."""
        return self.run_to_failure.saving if self.run_to_failure else None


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


class SampledPerformance(View[v1.SampledPerformance]):
    """What a policy achieved in a simulation or on records, with bootstrap bounds."""

    _shown = ("cost_rate", "cycles", "failures")

    @property
    def cost_rate(self) -> Estimate | None:
        """The cost per unit of time."""
        return part(Estimate, self.message, "cost_rate")

    @property
    def failure_probability(self) -> Estimate | None:
        """The share of cycles with a failure."""
        return part(Estimate, self.message, "failure_probability")

    @property
    def cycle_length(self) -> Estimate | None:
        """The mean time of a cycle."""
        return part(Estimate, self.message, "cycle_length")

    @property
    def availability(self) -> Estimate | None:
        """The share of time in service."""
        return part(Estimate, self.message, "availability")

    @property
    def discounted_cost(self) -> Estimate | None:
        """The present value of all costs. None without a discount rate."""
        return part(Estimate, self.message, "discounted_cost")

    @property
    def one_cycle_cost_rate(self) -> Estimate | None:
        """The mean ratio of a cycle's cost to its length. None unless it is the objective."""
        return part(Estimate, self.message, "one_cycle_cost_rate")

    @property
    def precision(self) -> Estimate | None:
        """The precision, if it was asked for, among replacements whose sequel is known."""
        return part(Estimate, self.message, "precision")

    @property
    def preventive_probability(self) -> Estimate | None:
        """The share of cycles that end in a planned replacement."""
        return part(Estimate, self.message, "preventive_probability")

    @property
    def cycles(self) -> int:
        """The number of cycles or units in the sample."""
        return round(self.message.cycles)

    @property
    def failures(self) -> int:
        """The number of failures in it."""
        return round(self.message.failures)

    @property
    def unfinished(self) -> int:
        """The number of histories that ended before the unit failed or was due."""
        return round(self.message.unfinished)


class Evaluation(ComparedPolicy[v1.EvaluatePolicyResponse]):
    """What a given policy achieves. Its own figures are exact under the model."""

    _shown = ("cost_rate", "failure_probability", "saving")

    @property
    def simulated(self) -> SampledPerformance | None:
        """None unless `simulate` was set."""
        return part(SampledPerformance, self.message, "simulated")

    @property
    def backtest(self) -> SampledPerformance | None:
        """None unless records were given."""
        return part(SampledPerformance, self.message, "backtest")

    @property
    def classification(self) -> Classification | None:
        """None unless snapshots were given."""
        return part(Classification, self.message, "classification")
