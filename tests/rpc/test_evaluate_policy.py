import numpy as np
import pytest

from tests.support.agreement import assert_simulation_agrees
from tests.support.api import outcomes, warning_codes

COSTS = {"preventive": 1, "corrective": 6, "preventive_duration": 15}
PROBLEM = {"model": {"lifetime": {"weibull": {"shape": 2.5, "scale": 1000}}}, "costs": COSTS}
AT_600 = {"age_limit": {"age": 600}}


def evaluate(api, policy=AT_600, problem=PROBLEM, **modes):
    return api.call("EvaluatePolicy", problem=problem, policy=policy, **modes)


@pytest.mark.parametrize(
    "policy",
    [
        AT_600,
        {"run_to_failure": {}},
        {"block": {"interval": 1700}},
        {"minimal_repair": {"interval": 1500}},
    ],
    ids=lambda policy: next(iter(policy)),
)
@pytest.mark.parametrize(
    "terms", [{"discount_rate": 0.001}, {"costs": COSTS | {"corrective_duration": 90}}]
)
def test_exact_agrees_with_simulated(api, policy, terms):
    assert_simulation_agrees(evaluate(api, policy, PROBLEM | terms, simulation={"cycles": 200_500}))


def test_a_seed_repeats_its_simulation(api):
    first, again, other = (evaluate(api, simulation={}, seed=seed) for seed in (0, 0, 1))
    assert first == again != other


def test_simulated_bounds_cover_the_exact_cost(api):
    answers = [evaluate(api, simulation={"cycles": 300}, seed=seed) for seed in range(200)]
    exact = answers[0].performance.cost_rate
    covered = [a.simulated.cost_rate.lower < exact < a.simulated.cost_rate.upper for a in answers]
    assert 0.9 < np.mean(covered) < 0.99


def test_a_backtest_of_complete_histories_is_plain_arithmetic(api):
    table = {"age": [100, 500, 700, 900], "outcome": [1, 1, 1, 2], "count": [1, 2, 3, 4]}
    found = evaluate(api, backtest={"lifetimes": table}).backtest
    assert found.cost_rate.value == pytest.approx((3 * 6 + 7) / (1100 + 7 * 615))
    assert (found.cycles, found.failures, found.unfinished) == (10, 3, 0)


def test_censoring_and_late_entry_do_not_bias_a_backtest(api):
    random, size = np.random.default_rng(0), 8000
    life, entry = 1000 * random.weibull(2.5, size), random.uniform(-400, 700, size).clip(0)
    age = np.minimum(life, entry + random.uniform(0, 600, size))
    seen = life > entry
    table = {"age": age[seen], "outcome": outcomes(life == age)[seen], "entry_age": entry[seen]}
    answer = evaluate(api, backtest={"lifetimes": table})
    found = answer.backtest.cost_rate
    assert found.value == pytest.approx(answer.performance.cost_rate, abs=3 * found.standard_error)
    assert found.standard_error < 0.04 * found.value
    assert answer.backtest.unfinished > 1000


def test_records_that_end_too_soon_are_pointed_out(api):
    answer = evaluate(api, backtest={"lifetimes": {"age": [100, 200], "outcome": [1, 2]}})
    assert warning_codes(answer) == {"SPARSE_DATA"}


def test_a_worse_policy_shows_a_loss(api):
    assert evaluate(api, {"age_limit": {"age": 20}}).run_to_failure.saving < -1


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"policy": {}}, "policy"),
        ({"policy": {"block": {}}}, "policy.block.interval"),
        ({"simulation": {"cycles": 10_000_001}}, "simulation.cycles"),
        ({"backtest": {}}, "backtest"),
        ({"backtest": {"lifetimes": {"age": [-1], "outcome": [1]}}}, "backtest.lifetimes.age[0]"),
        ({"policy": {"block": {"interval": 1e9}}, "simulation": {}}, "simulation"),
    ],
)
def test_a_bad_request_is_refused_by_field(api, change, place):
    request = {"problem": PROBLEM, "policy": AT_600} | change
    assert api.refusal("EvaluatePolicy", **request).startswith(f"{place}: ")
