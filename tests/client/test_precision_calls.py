import pytest
from scipy import stats

import wearline
from wearline import v1

LAW = v1.Weibull(shape=5, scale=1000)
TERMS = {"preventive_cost": 1, "corrective_cost": 5, "precision_window": 300}


def test_precision_is_the_chance_of_failing_within_the_window(client):
    survival = stats.weibull_min(5, scale=1000).sf
    result = client.evaluate_policy(LAW, v1.AgeLimit(age=700), **TERMS, simulate=20_000)
    assert result.precision == pytest.approx(1 - survival(1000) / survival(700))
    assert result.simulated.precision.value == pytest.approx(result.precision, abs=0.02)
    assert result.penalized_cost is None


def test_a_constraint_is_met_and_the_frontier_rises(client):
    best = client.optimize_policy(
        LAW, **TERMS, precision_target=0.5, precision_loss="constraint", frontier_points=5
    )
    assert best.precision == pytest.approx(0.5, abs=1e-4)
    assert len(best.frontier) == 5
    for figure in ("precision", "cost_rate"):
        values = [getattr(each, figure) for each in best.frontier]
        assert values == sorted(values)


def test_an_unknown_loss_is_refused(client):
    with pytest.raises(wearline.InvalidArgumentError, match=r"precision_loss.*hinge"):
        client.optimize_policy(LAW, **TERMS, precision_loss="square")
