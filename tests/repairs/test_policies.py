"""Policies, updates and forecasts of repaired machines, against closed forms and simulation."""

import math

import numpy as np
import pytest

from tests.support.api import warning_codes
from tests.support.repaired_fleet import FAILURE, OVERHAUL, events, machine_model, repair_log
from wearline import v1

COSTS = {"preventive": 6, "corrective": 1, "overhaul": 0.8}
PLAN = {"overhauls": {"interval": 12, "replacement_age": 40}}


def problem(model, **costs):
    return {"model": {"repairs": model}, "costs": COSTS | costs}


def failure_ages(model, end, interval, machines):
    random = np.random.default_rng(5)
    lives = (events(random, model, end, interval) for _ in range(machines))
    return [np.array([age for age, event in life if event == FAILURE]) for life in lives]


def assert_is_mean(value, sample):
    assert value == pytest.approx(np.mean(sample), abs=4 * np.std(sample) / len(sample) ** 0.5)


@pytest.mark.parametrize("effect", ["minimal", "kijima1", "kijima2"])
@pytest.mark.parametrize(
    ("policy", "interval", "overhauls"), [(PLAN, 12, 3), ({"age_limit": {"age": 40}}, math.inf, 0)]
)
def test_a_cycle_costs_what_its_simulation_does(api, effect, policy, interval, overhauls):
    model = machine_model(effect)
    priced = api.call("EvaluatePolicy", problem=problem(model), policy=policy).performance
    costs = [6 + 0.8 * overhauls + it.size for it in failure_ages(model, 40, interval, 2000)]
    assert_is_mean(priced.cost_rate * 40, costs)


@pytest.mark.parametrize(
    ("effect", "policy", "interval"),
    [
        ("kijima1", {"overhauls": {"interval": 10}}, 10),
        ("kijima2", {"run_to_failure": {}}, math.inf),
    ],
)
def test_a_machine_that_is_never_replaced_costs_its_steady_rate(api, effect, policy, interval):
    model = machine_model(effect, 0.7, 0.5)
    priced = api.call("EvaluatePolicy", problem=problem(model), policy=policy).performance
    rates = [(it > 200).sum() / 1000 for it in failure_ages(model, 1200, interval, 80)]
    assert_is_mean(priced.cost_rate - 0.8 / interval, rates)


def test_under_minimal_repair_the_optima_have_closed_forms(api):
    best = api.call("OptimizePolicy", problem=problem(machine_model("minimal", overhaul_q=0)))
    assert best.policy.overhauls.interval == pytest.approx(10 * (0.8 / 1.5) ** 0.4)
    assert not best.policy.overhauls.HasField("replacement_age")
    age = 10 * (6 / 1.5) ** 0.4
    assert best.age_limit.performance.cost_rate == pytest.approx((6 + 6 / 1.5) / age)


@pytest.mark.parametrize("effect", ["minimal", "kijima1"])
@pytest.mark.parametrize(("price", "rule"), [(0.8, "age_limit"), (1.6, "overhauls")])
def test_no_plan_on_a_grid_is_cheaper_than_the_optimum(api, effect, price, rule):
    asked = problem(machine_model(effect, 0.7, 0.7), preventive=price, overhaul=0.2)
    best = api.call("OptimizePolicy", problem=asked)
    assert best.policy.WhichOneof("rule") == rule
    plans = [
        {"overhauls": {"interval": interval, "replacement_age": count * interval}}
        for interval in (1.5, 2, 3, 4.5, 7)
        for count in (1, 2, 4, 7, 12)
    ]
    rivals = [api.call("EvaluatePolicy", problem=asked, policy=plan) for plan in plans]
    assert best.performance.cost_rate < min(it.performance.cost_rate for it in rivals)


def test_a_machine_that_does_not_age_is_only_repaired(api):
    best = api.call("OptimizePolicy", problem=problem(machine_model(shape=1)))
    assert best.policy.HasField("run_to_failure")
    assert best.performance.cost_rate == pytest.approx(0.1)
    assert "PREVENTION_DOES_NOT_PAY" in warning_codes(best)


@pytest.mark.parametrize(
    ("effect", "virtual"),
    # The overhaul leaves 0.3 of 6, or else of 0.5 * 4 + 2.
    [("minimal", 1.8 + 3 + 2), ("kijima1", 1.2 + 3 / 2 + 2), ("kijima2", (1.2 + 3) / 2 + 2)],
)
def test_an_update_has_the_virtual_age_the_next_failure_and_the_work_due(api, effect, virtual):
    readings = {"age": [4, 6, 9], "event": [FAILURE, OVERHAUL, FAILURE]}
    units = [{"readings": readings, "age": age} for age in (11, 19, 41)]
    model = {"repairs": machine_model(effect)}
    young, due, old = api.call("UpdatePosterior", model=model, policy=PLAN, units=units).units
    assert young.condition.repairs.virtual_age == pytest.approx(virtual)
    median = 10 * ((virtual / 10) ** 2.5 + math.log(2)) ** 0.4 - virtual
    assert young.remaining_life.median == pytest.approx(median)
    assert (young.decision.overhaul_in, young.decision.due_in) == (7, 29)
    actions = [v1.UnitAction.Name(unit.decision.action) for unit in (young, due, old)]
    assert actions == [f"UNIT_ACTION_{word}" for word in ("KEEP", "OVERHAUL", "REPLACE")]


def test_a_forecast_matches_a_simulation_through_overhauls_and_a_replacement(api):
    model, fleet = machine_model(), {"units": [{"age": 0}] * 50, "period": 25, "periods": 2}
    answer = api.call("ForecastFleet", problem=problem(model), policy=PLAN, **fleet)
    counts = [it.size + (it < 10).sum() for it in failure_ages(model, 40, 12, 2000)]
    failures = answer.forecast.failures.total.value / 50
    assert_is_mean(failures, counts)
    assert answer.forecast.planned_replacements.expected == pytest.approx([0, 50])
    assert answer.forecast.spend.total.value / 50 == pytest.approx(failures + 6 + 3 * 0.8)
    assert answer.units[0].due_in == 12
    refusal = api.refusal("ForecastFleet", problem=problem(model), policy=PLAN, budget=9, **fleet)
    assert refusal.startswith("budget:")


@pytest.mark.parametrize(("scale", "warns"), [(10, False), (7, True)])
def test_a_backtest_warns_when_machines_fail_more_often_than_the_model_says(api, scale, warns):
    records = {"repair_log": repair_log(machine_model(scale=scale), 60)}
    asked = {"problem": problem(machine_model()), "policy": PLAN}
    answer = api.call("EvaluatePolicy", backtest=records, **asked)
    assert ("BACKTEST_MISMATCH" in warning_codes(answer)) == warns


@pytest.mark.parametrize(
    ("changes", "policy", "place"),
    [
        ({"overhaul_q": None}, PLAN, "problem.costs.overhaul"),
        ({"q": None}, PLAN, "problem.model.repairs.q"),
        ({"q": 1.2}, PLAN, "problem.model.repairs.q"),
        ({"overhaul_q": 1}, {"overhauls": {"interval": 5}}, "policy.overhauls.replacement_age"),
        ({"scale": 0.01}, PLAN, "policy"),
        ({}, {"block": {"interval": 5}}, "policy"),
    ],
)
def test_what_cannot_be_priced_is_refused_by_name(api, changes, policy, place):
    asked = problem(machine_model() | changes)
    assert api.refusal("EvaluatePolicy", problem=asked, policy=policy).startswith(place)
