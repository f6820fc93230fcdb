import inspect

import numpy as np
import pandas as pd
import pytest

import wearline
from wearline import requests, v1

LAW = v1.Weibull(shape=2, scale=100)
COSTS = {"preventive_cost": 1, "corrective_cost": 5}


@pytest.fixture
def connected(server):
    with wearline.Client(server.target) as client:
        yield client


def test_shared_keywords_are_documented_and_a_misspelt_one_is_refused():
    for method in (wearline.Client.optimize_policy, wearline.AsyncClient.evaluate_policy):
        assert "discount_rate" in inspect.signature(method).parameters
        assert "    discount_rate: The continuous" in method.__doc__
    with pytest.raises(TypeError, match="entry_ages"):
        wearline.lifetimes(age=[1], failed=[1], entry_ages=[0])


def test_each_term_reaches_its_field():
    problem = requests.optimize_policy(
        LAW, **COSTS, inspection_cost=2, corrective_duration=3, objective="availability"
    ).problem
    assert problem.costs == v1.Costs(
        preventive=1, corrective=5, inspection=2, corrective_duration=3
    )
    assert problem.objective == v1.Objective.OBJECTIVE_AVAILABILITY


def test_a_survivor_needs_no_cause():
    causes = pd.Series(["seal", None, np.nan])
    assert wearline.lifetimes(age=[1, 2, 3], failed=[1, 0, 0], cause=causes).cause == [
        "seal",
        "",
        "",
    ]


def test_current_ages_go_alone_or_beside_readings():
    alone = requests.update_posterior(LAW, current_age=[5, 7]).units
    assert [(unit.id, unit.age) for unit in alone] == [("0", 5), ("1", 7)]
    (beside,) = requests.update_posterior(
        LAW, unit="a", age=[1], level=[2], current_age={"a": 3}
    ).units
    assert (beside.age, beside.readings.level) == (3, [2])
    with pytest.raises(wearline.InvalidArgumentError, match="current_age"):
        requests.update_posterior(LAW, age=[5])


def test_from_records_to_decisions(connected):
    records = {"age": 100 * np.random.default_rng(2).weibull(3, 200), "failed": np.ones(200)}
    fit = connected.fit_lifetimes(**records, replicates=0)
    assert fit.family == fit.ranking[0].family
    assert fit.diagnostics.ageing.trend == "wear_out"
    curve = fit.diagnostics.survival
    assert curve.value == pytest.approx([(records["age"] > age).mean() for age in curve.age])

    best = connected.optimize_policy(fit, **COSTS)
    age = best.replacement_age
    assert best.limit_bounds.lower < age < best.limit_bounds.upper
    assert best.near_optimal.lower < age < best.near_optimal.upper
    ranked = connected.optimize_policy(fit.ranking[0], **COSTS)
    assert ranked.policy.age_limit == best.policy.age_limit

    result = connected.evaluate_policy(
        fit, best, **COSTS, simulate=True, backtest=wearline.lifetimes(**records)
    )
    assert result.saving == pytest.approx(best.saving)
    assert result.simulated.cost_rate.value == pytest.approx(best.cost_rate, rel=0.02)
    assert result.backtest.failures == (records["age"] < age).sum()

    (unit,) = connected.update_posterior(fit, current_age=10, policy=best)
    assert (unit.decision.action, unit.decision.due_in) == ("keep", pytest.approx(age - 10))
