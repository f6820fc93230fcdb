import copy
import math

import numpy as np
import pytest
from scipy import linalg

from tests.support.agreement import assert_simulation_agrees
from tests.support.api import outcomes, warning_codes
from wearline import v1

COSTS = {"preventive": 1, "corrective": 7}
RISING = [[0.85, 0.12, 0.03], [0, 0.8, 0.2], [0, 0, 1]]
RECOVERING = [[0.8, 0.15, 0.05], [0.4, 0.4, 0.2], [0.5, 0.3, 0.2]]
VALUES = np.array([0.0, 1.5, 4])


def model(moves=RISING, shape=1.8, time=1.0, **process):
    process = {
        "interval": 30 * time,
        "states": [{"values": [value]} for value in VALUES],
        "initial": [0.9, 0.1, 0],
        "periods": [{"probabilities": np.ravel(moves)}],
    } | process
    covariates = [{"name": "vibration", "coefficient": 0.9}]
    fields = {"shape": shape, "scale": 900 * time, "covariates": covariates, "process": process}
    return {"proportional_hazards": fields}


def problem(hazards, **terms):
    return {"model": hazards, "costs": COSTS} | terms


def optimize(api, hazards, terms=None, **options):
    return api.call("OptimizePolicy", problem=problem(hazards, **terms or {}), **options)


def evaluate(api, hazards, policy, terms=None, **modes):
    return api.call(
        "EvaluatePolicy", problem=problem(hazards, **terms or {}), policy=policy, **modes
    )


def fleet_rows(moves, size, start=0.0, state=None, seed=0):
    """Start/stop rows of units run to failure, generated without the service's code."""
    random, rows = np.random.default_rng(seed), []
    unit, age = np.arange(size), start
    states = random.choice(3, size, p=[0.9, 0.1, 0]) if state is None else np.full(size, state)
    while unit.size:
        spare = random.standard_exponential(unit.size) * np.exp(-0.9 * VALUES[states])
        ends = np.minimum(900 * ((age / 900) ** 1.8 + spare) ** (1 / 1.8), age + 30)
        failed = ends < age + 30
        rows.append(np.stack([unit, np.full(unit.size, age), ends, failed, VALUES[states]]))
        states = (random.random(unit.size)[:, None] > np.cumsum(moves, axis=1)[states]).sum(axis=1)
        unit, states, age = unit[~failed], states[~failed], age + 30
    return np.concatenate(rows, axis=1)


def histories(rows):
    unit, start, end, failed, values = rows
    columns = [{"name": "other", "values": end}, {"name": "vibration", "values": values}]
    table = {"unit": unit.astype(int), "start_age": start, "end_age": end}
    return table | {"outcome": outcomes(failed), "covariates": columns}


@pytest.mark.parametrize("rate", [0, 0.002])
@pytest.mark.parametrize("at_inspections", [False, True])
def test_one_state_reproduces_the_age_limit(api, rate, at_inspections):
    terms = {"discount_rate": rate, "costs": COSTS | {"corrective_duration": 20}}
    terms |= {"inspection_interval": 30} if at_inspections else {}
    plain = {"shape": 1.8, "scale": 900}
    found = optimize(
        api, {"proportional_hazards": plain}, terms, only_at_inspections=at_inspections
    )
    by_age = optimize(api, {"lifetime": {"weibull": plain}}, terms)
    assert found.policy.HasField("hazard_limit")
    assert found.performance.cost_rate == pytest.approx(by_age.performance.cost_rate, rel=1e-7)
    assert found.age_limit.policy.age_limit.age == pytest.approx(by_age.policy.age_limit.age)


def test_a_rising_hazard_has_its_limit_at_the_fixed_point(api):
    answer = optimize(api, model(), curve_points=41)
    assert answer.policy.hazard_limit.hazard == pytest.approx(answer.performance.cost_rate / 6)
    assert np.argmin(answer.cost_curve.cost) == 20
    assert 0 < answer.age_limit.saving < answer.run_to_failure.saving
    line = answer.warning_line
    hazard = 1.8 / 900 * (line.age[7] / 900) ** 0.8 * math.exp(line.risk_score[7])
    assert hazard == pytest.approx(answer.policy.hazard_limit.hazard)


@pytest.mark.parametrize(
    ("moves", "shape", "interval", "at_inspections", "kind"),
    [
        (RISING, 1.8, 30, False, "HAZARD_LIMIT"),
        (RISING, 0.7, 30, False, "HAZARD_LIMIT"),
        (RISING, 4, 90, True, "HAZARD_LIMIT"),
        (RECOVERING, 1.8, 120, False, "HAZARD_LIMIT"),
        (RECOVERING, 2.5, 60, False, "REPLACEMENT_WINDOWS"),
        (RISING, 0.7, 30, True, "REPLACEMENT_WINDOWS"),
    ],
)
def test_simulation_confirms_the_optimum(api, moves, shape, interval, at_inspections, kind):
    costs = COSTS | {"inspection": 0.01, "preventive_duration": 2, "corrective_duration": 9}
    terms = {"inspection_interval": interval, "discount_rate": 0.001, "costs": costs}
    hazards = model(moves, shape)
    best = optimize(
        api, hazards, terms, only_at_inspections=at_inspections, policy_class=f"POLICY_CLASS_{kind}"
    )
    assert best.policy.HasField(kind.lower())
    answer = evaluate(api, hazards, best.policy, terms, simulation={})
    assert answer.performance == best.performance
    assert_simulation_agrees(answer)


@pytest.mark.parametrize("at_inspections", [False, True])
@pytest.mark.parametrize("shape", [0.8, 2.5])
def test_no_limit_beats_the_best_nor_that_the_windows(api, shape, at_inspections):
    hazards = model(RECOVERING, shape)
    best = optimize(api, hazards, only_at_inspections=at_inspections).performance.cost_rate
    for hazard in np.geomspace(1e-4, 1, 60):
        policy = {"hazard_limit": {"hazard": hazard, "only_at_inspections": at_inspections}}
        assert evaluate(api, hazards, policy).performance.cost_rate >= best * (1 - 1e-9)
    windows = optimize(
        api,
        hazards,
        only_at_inspections=at_inspections,
        policy_class="POLICY_CLASS_REPLACEMENT_WINDOWS",
    )
    assert windows.performance.cost_rate <= best * (1 + 1e-12)


@pytest.mark.parametrize("interval", [30, 90])
def test_a_backtest_on_an_independent_fleet_finds_the_exact_cost(api, interval):
    terms = {"inspection_interval": interval}
    policy = optimize(api, model(RECOVERING), terms).policy
    table = histories(fleet_rows(RECOVERING, 6000))
    answer = evaluate(api, model(RECOVERING), policy, backtest={"histories": table})
    found = answer.backtest.cost_rate
    assert found.value == pytest.approx(answer.performance.cost_rate, abs=3 * found.standard_error)


def test_splitting_rows_changes_no_backtest(api):
    rows = fleet_rows(RISING, 50)
    first, second = rows.copy(), rows.copy()
    first[2] = second[1] = (rows[1] + rows[2]) / 2
    first[3] = 0
    policy = optimize(api, model(), only_at_inspections=True).policy
    whole, split = (
        evaluate(api, model(), policy, backtest={"histories": histories(table)}).backtest
        for table in (rows, np.hstack([first, second]))
    )
    assert whole == split


def test_dearer_inspections_are_rarer_and_then_dropped(api):
    hazards = model(initial=[1, 0, 0])
    answers = [
        optimize(api, hazards, {"costs": COSTS | {"inspection": cost}}) for cost in (0.001, 0.1, 5)
    ]
    assert answers[0].policy.inspection_interval == 30 < answers[1].policy.inspection_interval
    assert answers[2].policy.HasField("age_limit")
    for interval in 30 * np.arange(1, 8):
        terms = {"costs": COSTS | {"inspection": 0.1}, "inspection_interval": interval}
        assert (
            optimize(api, hazards, terms).performance.cost_rate >= answers[1].performance.cost_rate
        )


def test_rates_and_age_periods(api):
    rates = np.array([[-0.004, 0.003, 0.001], [0.002, -0.007, 0.005], [0, 0, 0]])
    by_rates = optimize(api, model(periods=[{"rates": rates.ravel()}])).performance
    assert by_rates.cost_rate == pytest.approx(
        optimize(api, model(linalg.expm(30 * rates))).performance.cost_rate
    )
    periods = [{"probabilities": np.eye(3).ravel()}, {"rates": 5 * rates.ravel(), "start_age": 150}]
    staged = model(periods=periods)
    assert_simulation_agrees(evaluate(api, staged, optimize(api, staged).policy, simulation={}))


def test_time_and_covariate_units_change_no_decision(api):
    scaled = copy.deepcopy(model(time=3600))
    hazards = scaled["proportional_hazards"]
    hazards["covariates"][0] |= {"coefficient": -0.009, "reference": 50}
    hazards["process"]["states"] = [{"values": [50 - 100 * value]} for value in VALUES]
    limits = [optimize(api, given).policy.hazard_limit.hazard for given in (model(), scaled)]
    assert limits[1] * 3600 == pytest.approx(limits[0])


def reading(age, value, **fields):
    return {
        "readings": {"age": age, "covariates": [{"name": "vibration", "values": value}]}
    } | fields


def test_remaining_life_allows_for_future_moves(api):
    rows = fleet_rows(RECOVERING, 200_000, start=200.0, state=1)
    lives = rows[2, rows[3] == 1] - 200
    unit = reading([200, 100], [1.5, 0])
    (answer,) = api.call("UpdatePosterior", model=model(RECOVERING), units=[unit]).units
    life = answer.remaining_life
    for quantile in life.quantiles:
        assert np.mean(lives < quantile.time) == pytest.approx(quantile.probability, abs=0.003)
    spent = math.exp(1.35) * ((230 / 900) ** 1.8 - (200 / 900) ** 1.8)
    assert life.risk == pytest.approx(-math.expm1(-spent), rel=1e-3)
    assert life.hazard == pytest.approx(1.8 / 900 * (200 / 900) ** 0.8 * math.exp(1.35))


def test_decisions_and_readings_delivered_twice(api):
    policy = optimize(api, model()).policy

    def update(*units):
        return api.call("UpdatePosterior", model=model(), policy=policy, units=units).units

    calm, loud, ancient, blank = update(
        reading([60], [0]), reading([60], [4]), reading([1e6], [0]), {"age": 100}
    )
    due = 900 * (policy.hazard_limit.hazard * 900 / 1.8) ** (1 / 0.8)
    assert calm.decision.due_in == pytest.approx(due - 60)
    assert loud.decision.action == ancient.decision.action == v1.UnitAction.UNIT_ACTION_REPLACE
    assert ancient.remaining_life.median == pytest.approx(
        math.log(2) / ancient.remaining_life.hazard, rel=1e-3
    )
    assert blank.remaining_life.median > 0
    again, later = update(
        reading([60], [0], condition=calm.condition), {"condition": calm.condition, "age": 75}
    )
    assert (again.condition, again.decision) == (calm.condition, calm.decision)
    assert warning_codes(again) == {"SKIPPED_READINGS"}
    assert later.decision.due_in == pytest.approx(due - 75)


@pytest.mark.parametrize(
    ("process", "place"),
    [
        ({"initial": [0.5, 0.1, 0]}, "initial[0]"),
        ({"periods": [{"probabilities": [1, 0]}]}, "periods[0].probabilities"),
        (
            {"periods": [{"probabilities": [1, 0, 0, 0, 2, -1, 0, 0, 1]}]},
            "periods[0].probabilities[4]",
        ),
        ({"periods": [{"rates": np.ones(9)}]}, "periods[0].rates[0]"),
        ({"states": [{"values": [1e6]}] * 3}, "states[0].values"),
        ({"bands": [{"cuts": [1]}]}, "bands"),
        ({"interval": 0}, "interval"),
    ],
)
def test_a_bad_process_is_refused_by_field(api, process, place):
    message = api.refusal("OptimizePolicy", problem=problem(model(**process)))
    assert message.startswith(f"problem.model.proportional_hazards.process.{place}: ")


def test_inspections_between_steps_are_refused(api):
    message = api.refusal("OptimizePolicy", problem=problem(model(), inspection_interval=45))
    assert message.startswith("problem.inspection_interval: ")
