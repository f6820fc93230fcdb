import numpy as np
import pytest

import wearline
from tests.support.grouped_lives import grouped_lives
from wearline import v1

COSTS = {"preventive_cost": 1, "corrective_cost": 5}
LAW = v1.Weibull(shape=2.5, scale=100)


def alike(*names):
    return v1.ModelSet(
        groups=[{"name": it, "model": {"lifetime": {"weibull": LAW}}} for it in names]
    )


def test_groups_are_ranked_by_their_yearly_saving(client):
    own = {"b": {"units": 10, "corrective_cost": 9}, "c": {"current_age_limit": 10}}
    own["d"] = {"preventive_cost": -1}
    ranked = client.optimize_groups(alike(*"dabc"), by_group=own, time_unit="days", **COSTS)
    assert ranked._ids() == list("bcad")
    best = client.optimize_policy(LAW, **COSTS)
    today = client.evaluate_policy(LAW, v1.AgeLimit(age=10), **COSTS)
    assert ranked[1].yearly_saving == pytest.approx(365.25 * (today.cost_rate - best.cost_rate))
    assert ranked[0].current_yearly_cost == pytest.approx(10 * 365.25 * 9 / 88.72638, rel=1e-6)
    assert ranked[3].error.field == "problem.costs.preventive"
    with pytest.raises(wearline.InvalidArgumentError, match="no group of the set"):
        client.optimize_groups(alike("a"), by_group=own, year=1, **COSTS)


def test_the_bounds_hold_the_true_saving(client):
    table, shape, scale = grouped_lives(6, 150, 40)
    ranked = client.optimize_groups(client.fit_groups(**table, family="weibull"), year=1, **COSTS)
    held = []
    for index, law in enumerate(zip(shape, scale, strict=True)):
        group = ranked.by_id(f"part {index}")
        true = client.evaluate_policy(v1.Weibull(shape=law[0], scale=law[1]), group.policy, **COSTS)
        saving = true.run_to_failure.cost_rate - true.cost_rate
        held.append(group.saving_bounds.lower <= saving <= group.saving_bounds.upper)
    assert 0.89 < np.mean(held) < 0.995


def test_a_forecast_of_groups_is_that_of_the_whole_fleet(client):
    ages, names = np.linspace(0, 40, 120), [f"g{index}" for index in range(12)]
    terms = {"age": ages, "period": 20, "periods": 3, **COSTS}
    whole = client.forecast_fleet(LAW, **terms)
    joined = client.forecast_groups(alike(*names), group=names * 10, **terms)
    assert joined.spend.expected == pytest.approx(whole.spend.expected, rel=1e-3)
    assert joined.spend.upper == pytest.approx(whole.spend.upper, rel=0.06)
    assert joined.failures.upper == pytest.approx(whole.failures.upper, abs=1)
    assert joined.spares == pytest.approx(whole.spares, abs=1)
    assert sorted(unit.rank for unit in joined) == list(range(1, 121))


def test_updates_go_on_from_their_own_result(client):
    models, table = alike("a", "b"), {"group": ["a", "b", "new"], "unit": ["p1"] * 3}
    policies = client.optimize_groups(models, year=1, **COSTS)
    first = client.update_groups(models, **table, current_age=[10, 90, 5], policies=policies)
    assert [unit.id for unit in first] == ["a: p1", "b: p1", "new"]
    assert [unit.decision.action for unit in first[:2]] == ["keep", "replace"]
    assert "no such group" in str(first[2].error)
    later = client.forecast_groups(models, conditions=first, period=10, **COSTS)
    assert later.ranking[0].id == "b: p1"


def test_each_group_gets_its_own_advice(client):
    table, _, _ = grouped_lives(7, 2, 80)
    table["failed"][80:] = False
    advice = client.advise_groups(**table, **COSTS)
    assert list(advice.policies) == list(advice.models.models) == ["part 0"]
    assert advice.groups["part 1"].obstacle
