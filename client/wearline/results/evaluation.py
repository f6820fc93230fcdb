"""The result of EvaluatePolicy."""

from wearline import v1
from wearline.results.classification import Classification
from wearline.results.performance import ComparedPolicy
from wearline.views import fields
from wearline.views.base import View
from wearline.views.estimates import Estimate, HypothesisTest


class SampledPerformance(View[v1.SampledPerformance]):
    """What a policy achieved in a simulation or on records, with bootstrap bounds."""

    _shown = ("cost_rate", "cycles", "failures")

    cost_rate = fields.optional(Estimate, "The cost per unit of time.")
    failure_probability = fields.optional(Estimate, "The share of cycles with a failure.")
    cycle_length = fields.optional(Estimate, "The mean time of a cycle.")
    availability = fields.optional(Estimate, "The share of time in service.")
    discounted_cost = fields.optional(
        Estimate, "The present value of all costs. None without a discount rate."
    )
    one_cycle_cost_rate = fields.optional(
        Estimate, "The mean ratio of a cycle's cost to its length. None unless it is the objective."
    )
    precision = fields.optional(
        Estimate, "The precision, if it was asked for, among replacements whose sequel is known."
    )
    preventive_probability = fields.optional(
        Estimate, "The share of cycles that end in a planned replacement."
    )
    failures_per_cycle = fields.optional(
        Estimate, "The mean number of failures in a cycle. Only in a backtest of repairs."
    )
    cycles = fields.count("The number of cycles or units in the sample.")
    failures = fields.count("The number of failures in it.")
    unfinished = fields.count(
        "The number of histories that ended before the unit failed or was due."
    )
    tests = fields.by_name(
        HypothesisTest,
        "For a backtest: each recorded figure over the predicted one, and whether that is chance.",
    )


class Evaluation(ComparedPolicy[v1.EvaluatePolicyResponse]):
    """What a given policy achieves. Its own figures are exact under the model."""

    _shown = ("cost_rate", "failure_probability", "saving")

    simulated = fields.optional(SampledPerformance, "None unless `simulate` was set.")
    backtest = fields.optional(SampledPerformance, "None unless records were given.")
    classification = fields.optional(Classification, "None unless snapshots were given.")
