"""What a policy achieves, as both OptimizePolicy and EvaluatePolicy report it."""

from typing import TypeVar

from wearline import v1
from wearline.views.base import Answer, View, optional, part

Priced = TypeVar("Priced", v1.Baseline, v1.OptimizePolicyResponse)
Judged = TypeVar("Judged", v1.Baseline, v1.OptimizePolicyResponse, v1.EvaluatePolicyResponse)
Compared = TypeVar("Compared", v1.OptimizePolicyResponse, v1.EvaluatePolicyResponse)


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
