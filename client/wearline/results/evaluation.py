"""The result of EvaluatePolicy."""

from wearline import v1
from wearline.results.classification import Classification
from wearline.results.performance import ComparedPolicy
from wearline.views.base import View, part
from wearline.views.estimates import Estimate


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
