"""The short cuts that a large fleet takes, against sums over its units."""

import numpy as np
import pytest
from scipy import stats

COSTS = {"preventive": 1, "corrective": 5}


def forecast(api, law, units, **options):
    problem = {"model": {"lifetime": law}, "costs": COSTS}
    return api.call("ForecastFleet", problem=problem, units=units, **options)


@pytest.mark.parametrize(
    ("law", "life"),
    [
        ({"weibull": {"shape": 12, "scale": 40}}, stats.weibull_min(12, scale=40)),
        ({"uniform": {"low": 20, "high": 50}}, stats.uniform(20, 30)),
    ],
)
def test_first_failures_add_up_over_units(api, law, life):
    ages, costs = np.random.default_rng(0).uniform([0, 2], [40, 9], (2000, 2)).T
    units = [{"age": age, "corrective_cost": cost} for age, cost in zip(ages, costs, strict=True)]
    # So soon, no successor fails.
    needs = forecast(api, law, units, period=1, periods=5).run_to_failure
    failing = np.diff(life.cdf(ages[:, None] + np.arange(6))) / life.sf(ages[:, None])
    assert needs.failures.expected == pytest.approx(failing.sum(axis=0), rel=1e-7)
    assert needs.spend.expected == pytest.approx(costs @ failing, rel=1e-7)


def test_a_life_that_ends_at_its_age_limit_is_a_failure(api):
    law, policy, life = {"poisson": {"mean": 30}}, {"age_limit": {"age": 28}}, stats.poisson(30)
    needs = forecast(api, law, [{"age": 25}] * 1000, policy=policy, period=1, periods=5).forecast
    failing = [0, *life.pmf([26, 27, 28]) / life.sf(25), 0]
    assert np.divide(needs.failures.expected, 1000) == pytest.approx(failing, abs=0.002)
    assert needs.planned_replacements.expected[3] / 1000 == pytest.approx(
        life.sf(28) / life.sf(25), abs=0.002
    )
