import math

import numpy as np
import pytest
from relife.lifetime_models import Weibull
from relife.policies import OneCycleAgeReplacementPolicy
from scipy import optimize as solvers
from scipy import stats

from tests.support.api import outcomes, warning_codes

WEIBULL = {"weibull": {"shape": 2.5, "scale": 1000}}
COSTS = {"preventive": 1, "corrective": 6}


def problem(law=WEIBULL, costs=COSTS, **terms):
    return {"model": {"lifetime": law}, "costs": costs, **terms}


def optimize(api, kind="AGE_LIMIT", **terms):
    return api.call("OptimizePolicy", problem=problem(**terms), policy_class=f"POLICY_CLASS_{kind}")


def evaluate(api, policy, **terms):
    return api.call("EvaluatePolicy", problem=problem(**terms), policy=policy).performance


@pytest.mark.parametrize("interval", [7, 130, 400, 900])
def test_replacement_at_inspections_is_the_best_multiple(api, interval):
    ages = interval * np.arange(1, 1 + 1500 // interval)
    rates = [evaluate(api, {"age_limit": {"age": age}}).cost_rate for age in ages]
    policy = optimize(api, inspection_interval=interval).policy
    assert policy.age_limit.age == pytest.approx(ages[np.argmin(rates)])
    assert policy.inspection_interval == interval


def test_a_count_family_is_replaced_at_a_whole_number(api):
    law, demands = stats.poisson(30), np.arange(1, 60)
    rates = (1 + 5 * law.cdf(demands)) / np.cumsum(law.sf(demands - 1))
    answer = optimize(api, law={"poisson": {"mean": 30}})
    assert answer.policy.age_limit.age == demands[rates.argmin()]
    assert answer.performance.cost_rate == pytest.approx(rates.min())


def test_a_certain_life_is_replaced_just_before_it_ends(api):
    answer = optimize(api, law={"constant": {"value": 50}})
    assert answer.performance.cost_rate == pytest.approx(1 / 50, rel=1e-6)


@pytest.mark.parametrize("rate", [0, 0.002])
def test_the_one_cycle_criterion_agrees_with_relife(api, rate):
    peer = OneCycleAgeReplacementPolicy(Weibull(shape=2.5, rate=1e-3))
    age = peer.compute_optimal_ar(discounting_rate=rate, cp=1, cf=6)
    answer = optimize(api, objective="OBJECTIVE_ONE_CYCLE_COST", discount_rate=rate)
    assert answer.policy.age_limit.age == pytest.approx(age, rel=1e-5)


def test_the_one_cycle_cost_of_running_to_failure(api):
    law = {"weibull": {"shape": 1.1, "scale": 10}}
    found = evaluate(api, {"run_to_failure": {}}, law=law, objective="OBJECTIVE_ONE_CYCLE_COST")
    assert found.one_cycle_cost_rate == pytest.approx(6 * math.gamma(1 - 1 / 1.1) / 10, rel=1e-6)


def test_an_infinite_one_cycle_cost_is_refused(api):
    hopeless = problem({"exponential": {"rate": 1}}, objective="OBJECTIVE_ONE_CYCLE_COST")
    assert "infinite" in api.refusal("OptimizePolicy", "FAILED_PRECONDITION", problem=hopeless)


def test_availability_is_cost_with_durations_for_prices(api):
    durations = {"preventive_duration": 4, "corrective_duration": 24}
    answer = optimize(api, costs=durations, objective="OBJECTIVE_AVAILABILITY")
    by_cost = optimize(api)
    assert answer.policy.age_limit.age == pytest.approx(by_cost.policy.age_limit.age, rel=1e-6)
    expected = 1 / (1 + 4 * by_cost.performance.cost_rate)
    assert answer.performance.availability == pytest.approx(expected)


@pytest.mark.parametrize("interval", [0.01, 3, 100, 700, 1e6])
def test_the_renewal_function_of_a_two_stage_life(api, interval):
    found = evaluate(
        api, {"block": {"interval": interval}}, law={"gamma": {"shape": 2, "rate": 0.01}}
    )
    expected = interval / 200 + math.expm1(-interval / 50) / 4
    assert found.failures_per_cycle == pytest.approx(expected, rel=1e-5)


def test_minimal_repair_far_beyond_the_first_failure(api):
    answer = optimize(api, "MINIMAL_REPAIR", costs={"preventive": 1e5, "corrective": 1})
    assert answer.policy.minimal_repair.interval == pytest.approx(1000 * (1e5 / 1.5) ** 0.4)
    assert not answer.HasField("run_to_failure")


def test_minimal_repair_without_wear_out_goes_on_for_ever(api):
    law = {"exponential": {"rate": 0.5}}
    answer = optimize(api, "MINIMAL_REPAIR", law=law)
    assert answer.policy.run_to_failure.minimal_repair
    assert answer.performance.cost_rate == pytest.approx(3)
    assert evaluate(api, answer.policy, law=law) == answer.performance


@pytest.mark.parametrize("kind", ["AGE_LIMIT", "BLOCK", "MINIMAL_REPAIR"])
@pytest.mark.parametrize("rate", [0, 0.001])
def test_the_near_optimal_range_ends_one_percent_dearer(api, kind, rate):
    answer = optimize(api, kind, discount_rate=rate)
    figure, setting = "discounted_cost" if rate else "cost_rate", kind.lower()
    for end in (answer.near_optimal.lower, answer.near_optimal.upper):
        policy = {setting: {"age" if kind == "AGE_LIMIT" else "interval": end}}
        found = getattr(evaluate(api, policy, discount_rate=rate), figure)
        assert found == pytest.approx(1.01 * getattr(answer.performance, figure), rel=1e-5)


def test_a_bathtub_hazard_is_searched_globally(api):
    shapes = {"early_shape": 0.5, "early_scale": 2000, "late_shape": 6, "late_scale": 100}
    answer = optimize(api, law={"additive_weibull": shapes})
    ages = np.linspace(0, 150, 300_001)
    survival = np.exp(-((ages / 2000) ** 0.5) - (ages / 100) ** 6)
    rates = (6 - 5 * survival[1:]) / np.cumsum((survival[1:] + survival[:-1]) / 2 * ages[1])
    assert answer.policy.age_limit.age == pytest.approx(ages[1 + rates.argmin()], rel=1e-4)


def test_bounds_on_the_best_age_cover_the_true_one(api):
    true = optimize(api).policy.age_limit.age
    random, covered = np.random.default_rng(0), []
    for _ in range(300):
        life = 1000 * random.weibull(2.5, 80)
        table = {"age": life.clip(0, 1100), "outcome": outcomes(life < 1100), "families": [1]}
        model = api.call("FitModel", lifetimes=table).model
        bounds = api.call("OptimizePolicy", problem={"model": model, "costs": COSTS}).limit_bounds
        covered.append(bounds.lower < true < bounds.upper)
    assert 0.91 < np.mean(covered) < 0.985


def test_an_age_beyond_the_data_is_pointed_out(api):
    fitted = problem() | {"model": {"lifetime": WEIBULL, "evidence": {"oldest_age": 100}}}
    assert warning_codes(api.call("OptimizePolicy", problem=fitted)) == {"EXTRAPOLATION"}


def test_discounted_minimal_repair_meets_its_first_order_condition(api):
    def excess(interval):
        discounted = stats.gamma(2.5, scale=1000).cdf(interval) * math.gamma(3.5)
        hazard = 2.5e-3 * (interval / 1000) ** 1.5
        return 6 * hazard * -math.expm1(-interval / 1000) * 1000 - 6 * discounted - 1

    answer = optimize(api, "MINIMAL_REPAIR", discount_rate=0.001)
    assert answer.policy.minimal_repair.interval == pytest.approx(solvers.brentq(excess, 1, 5000))


@pytest.mark.parametrize(
    ("kind", "terms", "place"),
    [
        ("BLOCK", {"objective": "OBJECTIVE_ONE_CYCLE_COST"}, "objective"),
        ("AGE_LIMIT", {"costs": COSTS | {"inspection": 1}}, "costs.inspection"),
        ("AGE_LIMIT", {"objective": "OBJECTIVE_AVAILABILITY"}, "costs.preventive_duration"),
        ("AGE_LIMIT", {"discount_rate": -0.1}, "discount_rate"),
        ("AGE_LIMIT", {"inspection_interval": 0}, "inspection_interval"),
    ],
)
def test_terms_that_do_not_apply_are_refused_by_name(api, kind, terms, place):
    request = {"problem": problem(**terms), "policy_class": f"POLICY_CLASS_{kind}"}
    assert api.refusal("OptimizePolicy", **request).startswith(f"problem.{place}: ")
