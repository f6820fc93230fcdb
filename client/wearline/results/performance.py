"""What a policy achieves, as both OptimizePolicy and EvaluatePolicy report it."""

from typing import TypeVar

from wearline import v1
from wearline.views import fields
from wearline.views.base import Answer, View, optional

Priced = TypeVar("Priced", v1.Baseline, v1.OptimizePolicyResponse)
Judged = TypeVar("Judged", v1.Baseline, v1.OptimizePolicyResponse, v1.EvaluatePolicyResponse)
Compared = TypeVar("Compared", v1.OptimizePolicyResponse, v1.EvaluatePolicyResponse)


class Performance(View[Judged]):
    """What a policy achieves."""

    _part = "performance"

    cost_rate = fields.value(float, "The long-run cost per unit of time.")
    failure_probability = fields.value(float, "The share of cycles with a failure.")
    cycle_length = fields.optional(
        float, "The mean time from one new unit to the next, or None if it is infinite."
    )
    availability = fields.value(float, "The share of time in service.")
    preventive_probability = fields.value(
        float, "The share of cycles that end in a planned replacement."
    )
    failures_per_cycle = fields.optional(
        float, "The mean number of failures in a cycle, or None if it is infinite."
    )
    discounted_cost = fields.optional(
        float, "The present value of all costs. None without a discount rate."
    )
    one_cycle_cost_rate = fields.optional(
        float, "The mean ratio of a cycle's cost to its length. None unless it is the objective."
    )
    precision = fields.optional(
        float,
        "The share of planned replacements within `precision_window` of failure, if it is set.",
    )
    penalized_cost = fields.optional(
        float,
        "The objective under a precision target. None without one, or if a constraint breaks.",
    )
    false_positive_rate = fields.optional(
        float, "For a predictor: the share of sound cases that raise an alert."
    )


class PricedPolicy(Performance[Priced]):
    """A policy, and what it achieves."""

    policy = fields.value(v1.Policy, "The self-contained policy, to store.")

    @property
    def rule(self) -> str:
        """The kind of policy, as in "age_limit" or "run_to_failure"."""
        return self.policy.WhichOneof("rule") or ""

    @property
    def replacement_age(self) -> float | None:
        """The age at which to replace, or None if the policy has no such age."""
        return self.policy.age_limit.age or self.policy.overhauls.replacement_age or None

    @property
    def overhaul_interval(self) -> float | None:
        """The time between overhauls, or None if the policy has none."""
        return self.policy.overhauls.interval or None

    @property
    def hazard_limit(self) -> float | None:
        """The hazard at which to replace, or None if the policy is not a hazard limit."""
        return self.policy.hazard_limit.hazard if self.policy.HasField("hazard_limit") else None

    @property
    def level_limit(self) -> float | None:
        """The level at which to replace, or None if the policy is not a level limit."""
        return optional(self.policy.level_limit, "level")

    @property
    def risk_limit(self) -> float | None:
        """The risk at which to replace, or None if the policy is not a risk limit."""
        return self.policy.risk_limit.risk if self.rule == "risk_limit" else None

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

    saving = fields.value(float, "The share of its objective that the other policy saves.")


class ComparedPolicy(Performance[Compared], Answer[Compared]):
    """What a policy achieves, beside running to failure."""

    run_to_failure = fields.optional(
        Baseline, "Running to failure, or None if its cost has no bound."
    )

    @property
    def saving(self) -> float | None:
        """The share of the objective saved against running to failure: 0.25 is 25%."""
        return self.run_to_failure.saving if self.run_to_failure else None
