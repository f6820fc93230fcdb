"""The result of OptimizePolicy."""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from wearline import v1
from wearline.results.base import Answer, View, optional

Priced = TypeVar("Priced", v1.Baseline, v1.OptimizePolicyResponse)


class CostCurve(NamedTuple):
    """The long-run `cost` per unit of time at each `limit` of the policy."""

    limit: NDArray[np.float64]
    cost: NDArray[np.float64]


class PricedPolicy(View[Priced]):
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
    def cost_rate(self) -> float:
        """The long-run cost per unit of time."""
        return self.message.performance.cost_rate

    @property
    def failure_probability(self) -> float:
        """The share of units that fail in service."""
        return self.message.performance.failure_probability

    @property
    def cycle_length(self) -> float | None:
        """The mean time from one new unit to the next, or None if it is infinite."""
        return optional(self.message.performance, "cycle_length")


class Baseline(PricedPolicy[v1.Baseline]):
    """A simpler policy to compare with."""

    _shown = ("rule", "cost_rate")

    @property
    def saving(self) -> float:
        """The share of its cost that the recommended policy saves."""
        return self.message.saving


class Optimum(PricedPolicy[v1.OptimizePolicyResponse], Answer[v1.OptimizePolicyResponse]):
    """The cheapest policy, and what it is worth."""

    _shown = ("rule", "replacement_age", "cost_rate", "saving")

    @property
    def run_to_failure(self) -> Baseline:
        return Baseline(self.message.run_to_failure)

    @property
    def saving(self) -> float:
        """The share saved against running to failure: 0.25 is 25%."""
        return self.run_to_failure.saving

    @property
    def cost_curve(self) -> CostCurve | None:
        """None unless `curve_points` was set."""
        if not self.message.HasField("cost_curve"):
            return None
        curve = self.message.cost_curve
        return CostCurve(np.array(curve.limit), np.array(curve.cost))
