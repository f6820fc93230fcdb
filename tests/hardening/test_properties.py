"""What holds for every kind of model, on problems drawn at random."""

import numpy as np
import pytest

from tests.hardening.drawn import FITTED, KINDS, WEARING, draw, records, request
from tests.support.agreement import assert_simulation_agrees
from wearline import v1

# Each seed's factors on times and on costs: hours to seconds in cents, and to years in millions.
UNITS = {1: (3600.0, 100.0), 2: (1 / 8766, 1e-6)}
pytestmark = pytest.mark.parametrize("seed", UNITS)
# The usual policy of each kind, and its numbers that set when to act.
SETTINGS = {
    "lifetime": ("age_limit", "age"),
    "hazards": ("hazard_limit", "hazard"),
    "wiener": ("level_limit", "level"),
    "learning": ("learning_limits", "level"),
    "usage": ("wear_limits", "wear"),
    "jumps": ("boundary", "level"),
    "predictor": ("score_cutoff", "score"),
}


def same(expected, rel=1e-5):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.fixture(scope="module")
def call(client):
    return lambda rpc, **fields: client.call(request(rpc, **fields))


def in_both_units(seed, figures):
    """`figures` takes the factors on times and costs, and gives figures freed of them."""
    first = figures(1.0, 1.0)
    assert np.ptp(first) > 0
    assert figures(*UNITS[seed]) == same(first)


def outcome(optimum, time, money):
    achieved = optimum.performance
    return [
        achieved.cost_rate * time / money,
        achieved.failure_probability,
        achieved.cycle_length / time,
        optimum.run_to_failure.saving,
    ]


@pytest.mark.parametrize("kind", FITTED)
def test_units_change_no_decision_from_a_fit(call, kind, seed):
    def figures(time, money):
        model = call("FitModel", **records(kind, seed, time, money)).model
        drawn = draw("predictor" if kind == "classifier" else kind, seed, time, money)
        return outcome(
            call("OptimizePolicy", problem=drawn.problem | {"model": model}), time, money
        )

    in_both_units(seed, figures)


@pytest.mark.parametrize("kind", KINDS)
def test_units_change_no_optimum(call, kind, seed):
    def figures(time, money):
        problem = draw(kind, seed, time, money).problem
        if kind != "predictor":
            problem["discount_rate"] = 0.002 / time
            problem["costs"] |= {"preventive_duration": 0.1 * time, "corrective_duration": time}
        return outcome(call("OptimizePolicy", problem=problem), time, money)

    in_both_units(seed, figures)


@pytest.mark.parametrize("kind", [*WEARING, "repairs"])
def test_units_change_no_update_or_forecast(coarse_client, kind, seed):
    def call(rpc, **fields):
        return coarse_client.call(request(rpc, **fields))

    def figures(time, money):
        drawn = draw(kind, seed, time, money)
        policy = call("OptimizePolicy", problem=drawn.problem).policy
        units = [{"readings": drawn.readings, "age": 33 * time}, {"age": 0}]
        asked = {"policy": policy, "risk_horizon": 50 * time}
        updates = call("UpdatePosterior", model=drawn.model, units=units, **asked).units
        fleet = call(
            "ForecastFleet",
            problem=drawn.problem,
            policy=policy,
            units=[{"condition": each.condition} for each in updates],
            period=37 * time,
            periods=3,
        )
        found = [fleet.forecast.spend.total.value / money, *fleet.forecast.spares]
        for update, unit in zip(updates, fleet.units, strict=True):
            life, decision = update.remaining_life, update.decision
            found += [decision.action, decision.due_in / time, life.median / time, life.risk]
            found += [unit.rank, unit.cost_saved / money]
        return found

    in_both_units(seed, figures)


def test_units_change_no_decision_on_an_alert(call, seed):
    def figures(time, money):
        model = call("FitModel", **records("predictor", seed, time, money)).model
        contract = {"response_time": 2 * time, "downtime_price": 80 * money / time}
        alerts = [{"score": score, "planned_visit_in": 7 * time} for score in (-4, 0, 3)]
        answer = call("EvaluateAlert", model=model, contract=contract, alerts=alerts)
        return [
            figure
            for each in answer.decisions
            for figure in (each.action, each.dispatch.cost / money, each.combine.downtime / time)
        ]

    in_both_units(seed, figures)


def nearby(policy, rule, setting):
    for factor in (0.8, 0.97, 1.03, 1.25):
        other = v1.Policy()
        other.CopyFrom(policy)
        holder = getattr(other, rule)
        value = getattr(holder, setting)
        if isinstance(value, float):
            setattr(holder, setting, value + factor - 1 if setting == "score" else value * factor)
        else:
            value[:] = np.minimum(np.multiply(value, factor), 1e50).tolist()
        yield other


@pytest.mark.parametrize("kind", KINDS)
def test_no_policy_nearby_is_cheaper_than_the_optimum(call, kind, seed):
    problem = draw(kind, seed).problem
    best = call("OptimizePolicy", problem=problem)
    assert best.policy.WhichOneof("rule") == SETTINGS[kind][0]
    policies = [best.policy, {"run_to_failure": {}}, *nearby(best.policy, *SETTINGS[kind])]
    own, unplanned, *others = (
        call("EvaluatePolicy", problem=problem, policy=policy).performance.cost_rate
        for policy in policies
    )
    assert own == same(best.performance.cost_rate)
    assert unplanned == same(best.run_to_failure.performance.cost_rate)
    assert own <= min(unplanned, *others) * (1 + 1e-9)
    assert own < max(others)


@pytest.mark.parametrize("kind", WEARING)
def test_exact_figures_agree_with_simulated_ones(call, kind, seed):
    problem = draw(kind, seed).problem | {"discount_rate": 0.003 * (seed - 1)}
    problem["costs"] |= {"preventive_duration": 0.5, "corrective_duration": 3}
    best = call("OptimizePolicy", problem=problem)
    for policy in (best.policy, {"age_limit": {"age": 90}}):
        options = {"simulation": {"cycles": 30_000}, "seed": seed}
        assert_simulation_agrees(call("EvaluatePolicy", problem=problem, policy=policy, **options))
