import math

import numpy as np
import pytest
from scipy import integrate

from tests.support.api import warning_codes
from tests.support.laws import LAWS

WEIBULL = {"weibull": {"shape": 2.5, "scale": 1000}}


def optimize(api, law, curve_points=0, **costs):
    problem = {"model": {"lifetime": law}, "costs": {"preventive": 1, "corrective": 6} | costs}
    return api.call("OptimizePolicy", problem=problem, curve_points=curve_points)


@pytest.mark.parametrize(("law", "peer"), LAWS.values(), ids=LAWS)
def test_no_age_is_cheaper_by_independent_integration(api, law, peer):
    def cost_rate(age):
        failed = peer.cdf(age)
        uptime = integrate.quad(peer.sf, 0, age, points=[peer.ppf(failed * 1e-9)], epsrel=1e-10)[0]
        return (1 + 5 * failed) / (uptime + 0.01 + 0.04 * failed)

    answer = optimize(api, law, preventive_duration=0.01, corrective_duration=0.05)
    best, baseline = answer.performance.cost_rate, 6 / (peer.mean() + 0.05)
    assert answer.run_to_failure.performance.cost_rate == pytest.approx(baseline)
    assert answer.run_to_failure.saving == pytest.approx(1 - best / baseline, abs=1e-7)
    ages = list(peer.ppf([0.01, 0.1, 0.3, 0.6, 0.9, 0.99]))
    if age := answer.policy.age_limit.age:
        assert best == pytest.approx(cost_rate(age), rel=1e-7)
        ages += [age * 0.99, age * 1.01]
    assert best < min(map(cost_rate, ages))


def test_performance_matches_a_simulation(api):
    answer = optimize(api, WEIBULL, corrective_duration=40)
    life = 1000 * np.random.default_rng(0).weibull(2.5, 2_000_000)
    failed = life < answer.policy.age_limit.age
    length = np.minimum(life, answer.policy.age_limit.age) + 40 * failed
    performance = answer.performance
    assert performance.failure_probability == pytest.approx(failed.mean(), rel=0.006)
    assert performance.cycle_length == pytest.approx(length.mean(), rel=0.001)
    assert performance.cost_rate == pytest.approx(
        (1 + 5 * failed.mean()) / length.mean(), rel=0.003
    )


@pytest.mark.parametrize("ratio", [1e6, 1e14, 1e40])
def test_an_optimum_far_below_the_typical_life(api, ratio):
    age = optimize(api, WEIBULL, corrective=ratio).policy.age_limit.age
    assert age == pytest.approx(1000 * (1.5 * ratio) ** -0.4, rel=1e-5)


def test_an_optimum_far_out(api):
    age = optimize(api, {"gamma": {"shape": 2, "rate": 1}}, corrective=2.2).policy.age_limit.age
    hazard, survives = age / (1 + age), (1 + age) * math.exp(-age)
    assert age > 10
    assert hazard * (2 - (2 + age) * math.exp(-age)) - (1 - survives) == pytest.approx(1 / 1.2)


def test_an_optimum_where_the_hazard_jumps(api):
    answer = optimize(api, {"uniform": {"low": 90, "high": 100}})
    assert answer.policy.age_limit.age == pytest.approx(90, rel=1e-12)


@pytest.mark.parametrize(("time", "money"), [(1e-8, 1e6), (3.2e7, 0.01)])
def test_units_change_no_decision(api, time, money):
    law = {"weibull": {"shape": 2.5, "scale": 1000 * time}}
    scaled = optimize(api, law, preventive=money, corrective=6 * money)
    assert scaled.policy.age_limit.age / time == pytest.approx(
        optimize(api, WEIBULL).policy.age_limit.age
    )


@pytest.mark.parametrize("corrective", [0, 0.5, 1])
def test_cheap_failures_are_left_to_happen(api, corrective):
    answer = optimize(api, WEIBULL, corrective=corrective)
    assert answer.policy.HasField("run_to_failure")
    assert warning_codes(answer) == {"PREVENTION_DOES_NOT_PAY"}


def test_a_life_that_may_never_end_has_no_cycle_length(api):
    answer = optimize(api, {"first_passage": {"gap": 1, "drift": -1, "volatility": 1}})
    assert not answer.performance.HasField("cycle_length")
    assert warning_codes(answer) == {"MAY_NEVER_FAIL"}


def test_free_downtime_is_pointed_out(api):
    assert "DOWNTIME_IS_FREE" in warning_codes(optimize(api, WEIBULL, preventive_duration=5000))


def test_the_cost_curve_dips_to_the_optimum(api):
    answer = optimize(api, WEIBULL, curve_points=500)
    assert len(answer.cost_curve.limit) == 500
    assert min(answer.cost_curve.cost) == pytest.approx(answer.performance.cost_rate, rel=1e-4)
    assert not optimize(api, WEIBULL).HasField("cost_curve")


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"model": {}}, "model"),
        ({"model": {"lifetime": {}}}, "model.lifetime"),
        ({"model": {"lifetime": {"weibull": {"shape": 2}}}}, "model.lifetime.weibull.scale"),
        ({"costs": {"preventive": 1}}, "costs.corrective"),
        ({"costs": {"preventive": math.nan, "corrective": 2}}, "costs.preventive"),
    ],
)
def test_a_bad_problem_is_refused_by_field(api, change, place):
    problem = {"model": {"lifetime": WEIBULL}, "costs": {"preventive": 1, "corrective": 5}} | change
    assert api.refusal("OptimizePolicy", problem=problem).startswith(f"problem.{place}: ")
