import math
import threading

import numpy as np
import pytest
from scipy import optimize

from tests.support.api import warning_codes
from wearline import v1
from wearline_service.errors import AbandonedError
from wearline_service.numerics.cancellation import cancellable
from wearline_service.rpc.methods import METHODS

COSTS = {"preventive": 1, "corrective": 5}
PROBLEM = {"model": {"lifetime": {"weibull": {"shape": 3, "scale": 40}}}, "costs": COSTS}
REQUEST = {"problem": PROBLEM, "units": [{"age": 10}], "period": 2}


def forecast(api, **changes):
    return api.call("ForecastFleet", **{**REQUEST, **changes})


@pytest.mark.parametrize(("size", "shortfall"), [(25, 1e-9), (400, 1e-3)])
def test_the_budget_buys_what_an_integer_programme_would(api, size, shortfall):
    random = np.random.default_rng(size)
    costs = np.exp(random.uniform(0, 3, size))
    units = [
        {"age": random.uniform(15, 60), "preventive_cost": cost, "corrective_cost": 6 * cost}
        for cost in costs
    ]
    budget = costs.sum() / 3
    answer = forecast(api, units=units, budget=budget)
    saving = np.array([unit.cost_saved for unit in answer.units])
    chosen = np.array([unit.in_budget for unit in answer.units])
    within = optimize.LinearConstraint(costs, ub=budget)
    best = optimize.milp(
        -saving, constraints=within, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 1e-5}
    )
    plan = answer.budget
    assert plan.cost_saved >= -best.fun * (1 - shortfall)
    assert plan.spend <= budget
    assert [plan.units, plan.spend, plan.cost_saved] == pytest.approx(
        [chosen.sum(), costs @ chosen, saving @ chosen]
    )


def test_a_budget_is_not_spent_where_waiting_is_cheaper(api):
    units = [{"age": 1}, {"age": 50}]
    assert [unit.in_budget for unit in forecast(api, units=units, budget=9).units] == [False, True]
    assert forecast(api, units=units, budget=0).HasField("budget")
    assert not forecast(api, units=units).HasField("budget")


def test_a_bad_unit_has_its_own_error_and_is_left_out(api):
    good = {"id": "é" * 200, "condition": {"age": 10}}
    bad = [
        {"id": "a", "age": math.nan},
        {"id": "b", "preventive_cost": 0},
        {"id": "c", "corrective_cost": -1},
        {"id": "d", "condition": {"level": 3}},
    ]
    answer = forecast(api, units=[*bad, good])
    names = ["age", "preventive_cost", "corrective_cost", "condition.level"]
    for row, (unit, name) in enumerate(zip(answer.units, names, strict=False)):
        assert unit == v1.UnitForecast(id=bad[row]["id"], error=unit.error)
        assert unit.error.field == f"units[{row}].{name}"
    assert (answer.units[4].id, answer.units[4].rank) == (good["id"], 1)
    assert answer.forecast == forecast(api).forecast
    assert warning_codes(answer) == {"NOT_COMPUTED"}
    assert forecast(api, units=bad).forecast.spares == [0] * 12


def test_warnings(api):
    answer = forecast(api, units=[{"age": 500}, {"corrective_cost": 1}], confidence=0.999999)
    assert warning_codes(answer) == {"EXTRAPOLATION", "PREVENTION_DOES_NOT_PAY", "COARSE_GRID"}


def test_the_seed_moves_only_the_intervals(api):
    units = [{"age": age} for age in range(100)] * 20
    first, again, other = (forecast(api, units=units, seed=seed).forecast for seed in (1, 1, 2))
    assert first == again
    assert first.spend.expected == other.spend.expected
    assert first.spend.upper != other.spend.upper


@pytest.mark.parametrize(
    ("changes", "start"),
    [
        ({"units": []}, "units: is empty"),
        ({"period": 0}, "period: is 0"),
        ({"periods": 0}, "periods: is 0"),
        ({"periods": 1001}, "periods: is 1001"),
        ({"periods": 1000, "units": [{}] * 10_001}, "periods: has 10,001,000"),
        ({"period": 1e4}, "period: gives a horizon of 120000, in which a unit"),
        ({"period": 500, "units": [{}] * 20_000}, "period: gives a horizon of 6000, in which the"),
        ({"service_level": 1}, "service_level:"),
        ({"confidence": 1}, "confidence:"),
        ({"budget": -1}, "budget:"),
        ({"policy": {"block": {"interval": 3}}}, "policy.block:"),
        ({"policy": {"minimal_repair": {"interval": 3}}}, "policy.minimal_repair:"),
        ({"problem": {"costs": COSTS}}, "problem.model: has no kind"),
        ({"problem": {**PROBLEM, "precision": {"window": 1}}}, "problem.precision:"),
        ({"problem": {**PROBLEM, "objective": "OBJECTIVE_AVAILABILITY"}}, "problem.objective:"),
        (
            {"problem": {**PROBLEM, "costs": {**COSTS, "corrective_duration": 1}}},
            "problem.costs.corrective_duration:",
        ),
    ],
)
def test_refusals(api, changes, start):
    assert api.refusal("ForecastFleet", **{**REQUEST, **changes}).startswith(start)


def test_an_abandoned_forecast_stops():
    abandoned = threading.Event()
    abandoned.set()
    with cancellable(abandoned), pytest.raises(AbandonedError):
        METHODS["ForecastFleet"].handle(v1.ForecastFleetRequest(**REQUEST))
