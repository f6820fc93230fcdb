import numpy as np
import pytest
from scipy.stats import binomtest

from tests.rpc.test_jump_policies import problem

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
