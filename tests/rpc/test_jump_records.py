import numpy as np
import pytest
from scipy.stats import binomtest

from tests.rpc.test_jump_policies import MONITOR, problem

RECTANGLE = {"rectangle": {"age": 100, "level": 5}}


def test_snapshots_give_a_confusion_matrix(api):
    random = np.random.default_rng(0)
    age, level = random.uniform(0, 150, 500), random.integers(0, 8, 500)
    failing = age + 20 * level + random.normal(0, 30, 500) > 170
    says = (age >= 100) | (level >= 5)
    table = {"age": age, "level": level, "outcome": np.where(failing, 1, 2).tolist()}
    found = api.call(
        "EvaluatePolicy", problem=problem(), policy=RECTANGLE, snapshots=table
    ).classification
    assert (found.true_positives, found.false_negatives) == (
        (says & failing).sum(),
        (~says & failing).sum(),
    )
    assert found.accuracy.value == pytest.approx((says == failing).mean())
    assert found.precision.value == pytest.approx(failing[says].mean())
    assert found.false_positive_rate.value == pytest.approx(says[~failing].mean())
    bounds = binomtest(found.true_positives, int(failing.sum())).proportion_ci(method="wilson")
    assert (found.recall.lower, found.recall.upper) == pytest.approx(tuple(bounds))


def test_a_share_of_nothing_is_absent(api):
    table = {"age": [1], "level": [0], "outcome": [2]}
    found = api.call(
        "EvaluatePolicy", problem=problem(), policy=RECTANGLE, snapshots=table
    ).classification
    assert found.accuracy.value == 1
    assert not found.HasField("precision")
    assert not found.HasField("recall")


def test_other_models_refuse_snapshots(api):
    given = problem() | {"model": {"lifetime": {"exponential": {"rate": 1}}}}
    refusal = api.refusal(
        "EvaluatePolicy", problem=given, policy={"run_to_failure": {}}, snapshots={"age": [1]}
    )
    assert refusal.startswith("snapshots: ")


def test_a_backtest_of_four_units_worked_by_hand(api):
    rows = [
        *[(1, 10, 3, 2), (1, 40, 6, 2), (1, 45, 9, 1)],  # Due at level 6, 5 before its failure.
        *[(2, 30, 2, 2), (2, 160, 2, 1)],  # Due at age 100, 60 before its failure.
        *[(3, 20, 1, 2), (3, 60, 7, 1)],  # The jump that makes it due also ends it.
        (4, 200, 0, 2),  # Due at age 100, and still working 100 later.
    ]
    table = dict(zip(("unit", "age", "level", "outcome"), zip(*rows, strict=True), strict=True))
    given = problem(MONITOR | {"envelope": {"rank": 1}}, precision={"window": 10})
    found = api.call(
        "EvaluatePolicy", problem=given, policy=RECTANGLE, backtest={"jump_paths": table}
    ).backtest
    assert (found.cycles, found.failures, found.unfinished) == (4, 1, 0)
    assert found.cost_rate.value == pytest.approx((3 + 10) / (40 + 100 + 60 + 100))
    assert found.precision.value == pytest.approx(1 / 3)
