import numpy as np
import pytest

from tests.support.agreement import assert_simulation_agrees
from tests.support.api import warning_codes
from wearline import v1

KNOWN = {"drift": 25, "volatility": 30, "failure_level": 250}
COSTS = {"preventive": 1, "corrective": 5}
PRIORS = {
    "drift": {"drift": {"sd": 7}},
    "variance": {"variance": {"shape": 2, "scale": 1800}},
    "both": {"drift_and_variance": {"weight": 25, "shape": 3, "scale": 2700}},
}


def problem(wiener, **terms):
    return {
        "model": {"wiener_degradation": wiener},
        "costs": COSTS,
        "inspection_interval": 1,
    } | terms


def optimize(api, wiener, terms=None, **options):
    return api.call("OptimizePolicy", problem=problem(wiener, **terms or {}), **options)


def evaluate(api, wiener, policy, terms=None, **modes):
    return api.call(
        "EvaluatePolicy", problem=problem(wiener, **terms or {}), policy=policy, **modes
    )


@pytest.mark.parametrize(
    ("prior", "at_inspections"),
    [
        (None, False),
        (None, True),
        ("drift", False),
        ("drift", True),
        ("variance", True),
        ("both", False),
    ],
)
def test_simulation_confirms_the_optimum_and_running_to_failure(api, prior, at_inspections):
    wiener = KNOWN | {"prior": PRIORS.get(prior), "fails_only_at_inspection": at_inspections}
    costs = COSTS | {"inspection": 0.005, "preventive_duration": 0.2, "corrective_duration": 1}
    terms = {"costs": costs, "discount_rate": 0.02}
    best = optimize(api, wiener, terms)
    answer = evaluate(api, wiener, best.policy, terms, simulation={})
    assert answer.performance.discounted_cost == pytest.approx(best.performance.discounted_cost)
    assert_simulation_agrees(answer)
    assert_simulation_agrees(
        evaluate(api, wiener, {"run_to_failure": {}}, terms, simulation={}), rel=1e-3
    )


@pytest.mark.parametrize("prior", PRIORS)
def test_learning_costs_no_more_than_acting_on_the_current_estimate(api, prior):
    wiener = KNOWN | {"prior": PRIORS[prior]}
    best = optimize(api, wiener)
    assert best.current_estimate.saving > 0
    learning, naive = (
        evaluate(api, wiener, policy, simulation={"cycles": 400_000}).simulated.cost_rate
        for policy in (best.policy, best.current_estimate.policy)
    )
    assert learning.value < naive.value + 2 * naive.standard_error
    assert naive.lower * 0.998 < best.current_estimate.performance.cost_rate < naive.upper * 1.002


def test_a_certain_prior_gives_the_known_policy(api):
    known = optimize(api, KNOWN)
    learnt = optimize(api, KNOWN | {"prior": {"drift": {"sd": 0}}})
    assert learnt.performance.cost_rate == pytest.approx(known.performance.cost_rate, rel=5e-4)
    assert learnt.policy.learning_limits.level[7] == pytest.approx(
        known.policy.level_limit.level, abs=0.5
    )


def paths(size, random):
    """Units with their own drift and noise, read at every inspection."""
    variance = 2700 / random.standard_gamma(3, (size, 1))
    drift = 25 + np.sqrt(variance / 25) * random.standard_normal((size, 1))
    levels = np.cumsum(drift + np.sqrt(variance) * random.standard_normal((size, 170)), axis=1)
    over = np.cumsum(np.cumsum(levels >= 250, axis=1), axis=1) > 1
    unit, step = np.nonzero(~over)
    return {"unit": unit, "age": step + 1.0, "level": levels[~over]}


def test_a_backtest_on_an_independent_fleet_finds_the_exact_cost(api):
    wiener = KNOWN | {"prior": PRIORS["both"], "fails_only_at_inspection": True}
    table = paths(8000, np.random.default_rng(0))
    answer = evaluate(api, wiener, optimize(api, wiener).policy, backtest={"wiener_paths": table})
    found = answer.backtest.cost_rate
    assert found.value == pytest.approx(answer.performance.cost_rate, abs=3 * found.standard_error)


def test_a_stored_table_decides_at_each_reading(api):
    wiener = KNOWN | {"prior": PRIORS["drift"]}
    policy = optimize(api, wiener).policy
    limit = policy.learning_limits.level[9]
    units = [{"readings": {"age": [10], "level": [limit + offset]}} for offset in (-0.1, 0.1)]
    answer = api.call(
        "UpdatePosterior", model={"wiener_degradation": wiener}, policy=policy, units=units
    )
    actions = [v1.UnitAction.Name(unit.decision.action) for unit in answer.units]
    assert actions == ["UNIT_ACTION_KEEP", "UNIT_ACTION_REPLACE"]


@pytest.mark.parametrize("prior", [None, {"drift": {"sd": 7}}])
def test_direction_scale_and_units_change_no_decision(api, prior):
    plain = optimize(api, KNOWN | {"prior": prior})
    falling = {"drift": -25e-3 / 3600, "volatility": 30e-3 / 60, "log_scale": True}
    falling |= {"initial_level": 2, "failure_level": 2 * np.exp(-0.25)}
    falling |= {"prior": prior and {"drift": {"sd": 7e-3 / 3600}}}
    other = optimize(api, falling, {"inspection_interval": 3600})
    assert other.performance.cost_rate * 3600 == pytest.approx(plain.performance.cost_rate)


def test_the_curve_and_the_value_function(api):
    answer = optimize(api, KNOWN, {"discount_rate": 0.02}, curve_points=200, value_points=50)
    best, values = answer.performance.discounted_cost, answer.value_function
    assert best <= min(answer.cost_curve.cost) <= best * 1.0005
    assert values.value[0] == pytest.approx(best)
    assert (np.diff([values.lower, values.value, values.upper], axis=0) > -1e-6).all()


def test_dearer_inspections_are_rarer_and_then_dropped(api):
    cheap, dear, absurd = (
        optimize(api, KNOWN, {"inspection_interval": None, "costs": COSTS | {"inspection": cost}})
        for cost in (0.002, 0.03, 3)
    )
    assert cheap.policy.inspection_interval < dear.policy.inspection_interval
    assert absurd.policy.HasField("age_limit")
    for factor in (0.7, 1.4):
        terms = {"costs": COSTS | {"inspection": 0.03}}
        terms["inspection_interval"] = factor * dear.policy.inspection_interval
        assert optimize(api, KNOWN, terms).performance.cost_rate > dear.performance.cost_rate


def test_units_that_may_never_fail_are_pointed_out(api):
    assert "MAY_NEVER_FAIL" in warning_codes(
        optimize(api, KNOWN | {"prior": {"drift": {"sd": 25}}})
    )
    assert optimize(api, KNOWN | {"drift": -1}).policy.HasField("run_to_failure")


@pytest.mark.parametrize(
    ("prior", "terms", "options", "place"),
    [
        (None, {"inspection_interval": None}, {}, "problem.inspection_interval"),
        ("drift", {"inspection_interval": 1e-3}, {}, "problem.inspection_interval"),
        ("drift", {}, {"value_points": 9}, "value_points"),
        (None, {}, {"policy_class": "POLICY_CLASS_BLOCK"}, "policy_class"),
    ],
)
def test_what_does_not_apply_is_refused_by_name(api, prior, terms, options, place):
    request = {"problem": problem(KNOWN | {"prior": PRIORS.get(prior)}, **terms), **options}
    assert api.refusal("OptimizePolicy", **request).startswith(f"{place}: ")
