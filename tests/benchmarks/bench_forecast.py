"""A forecast of 10,000 units with their own costs, over 30 periods.

relife gives each unit's best age and the expected failures and replacements. Our call also gives
spend, intervals, spares, the ranking, and all of it again for running to failure.
"""

import warnings

import numpy as np
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy

from wearline import v1

_UNITS, _PERIODS = 10_000, 30


def bench_forecast(bench):
    random = np.random.default_rng(0)
    planned = random.uniform(1, 2, _UNITS)
    failure = planned * random.uniform(3, 10, _UNITS)
    ages = random.uniform(0, 14, _UNITS)  # relife refuses a unit that is past its age limit.
    ids = [f"unit {row}" for row in range(_UNITS)]
    fleet = v1.FleetColumns(id=ids, age=ages, preventive_cost=planned, corrective_cost=failure)
    request = v1.ForecastFleetRequest(columns=fleet, period=1, periods=_PERIODS)
    request.problem.costs.CopyFrom(v1.Costs(preventive=1, corrective=5))

    def ours(index):
        law = request.problem.model.lifetime.weibull
        law.shape, law.scale = 3, 40 + index / 1e5
        return bench.client.call(request)

    def relife(index):
        policy = AgeReplacementPolicy(Weibull(3, 1 / (40 + index / 1e5)))
        limits = policy.compute_optimal_ar(cp=planned, cf=failure)
        return [
            count(_PERIODS, ar=limits, a0=ages)[1].sum(axis=1)
            for count in (policy.annual_number_of_failures, policy.annual_number_of_replacements)
        ]

    name = f"Forecast {_UNITS:,} units with their own costs"
    bench.against_peers(name, ours, {"relife": relife}, at_least=10)
    needs = ours(0).forecast
    with warnings.catch_warnings(action="ignore"):
        failures, replacements = relife(0)
    own = np.add(needs.failures.expected, needs.planned_replacements.expected)
    gap = max(
        abs(needs.failures.total.value / failures.sum() - 1),
        abs(own.sum() / replacements.sum() - 1),
    )
    bench.figure("Its totals, against relife's", f"{gap:.2%} apart", "1%", gap <= 0.01)
