import numpy as np
import pytest

import wearline
from tests.support.jump_readings import brightness_log
from wearline import requests, v1

LOG = brightness_log()
ENDS = LOG.groupby("unit").last()
ENVELOPE = {"rank": 1, "base_level": 350, "falling": True}
COSTS = {"preventive_cost": 1, "corrective_cost": 5}
MODEL = v1.JumpDegradation(
    interarrival=v1.Distribution(exponential=v1.Exponential(rate=0.006)),
    jump_size=v1.Distribution(geometric=v1.Geometric(p=0.5)),
    failure_level=v1.Distribution(weibull=v1.Weibull(shape=6, scale=50)),
    envelope=v1.Envelope(**ENVELOPE),
)


def test_a_fit_reports_what_the_table_holds(client):
    fit = client.fit_jump_paths(
        **LOG,
        **ENVELOPE,
        interarrival_family=["exponential", "lognormal"],
        jump_size_family="geometric",
        per_unit=True,
        replicates=100,
        check_assumptions=True,
    )
    counts = ENDS.cause.value_counts()
    assert (fit.histories, fit.failures, fit.alarms) == (40, ENDS.failed.sum(), counts["alarm"])
    assert fit.jumps == fit.units.jumps.sum() == (LOG.groupby("unit")["level"].diff() < 0).sum()
    assert fit.units.unit.tolist() == ENDS.index.tolist()
    assert fit.units.level.tolist() == (350 - ENDS.level).tolist()
    assert fit.laws["failure_level"].events == counts["level"]
    waits = fit.laws["interarrival"]
    assert [each.family for each in waits.ranking] == ["lognormal", "exponential"]
    assert waits.per_unit["lognormal"].best_share > 0.8
    assert waits.per_unit["lognormal"].pass_share > waits.per_unit["exponential"].pass_share
    assert min(test.p_value for test in waits.goodness_of_fit.values()) > 0.01
    assert len(fit.checks) == 7
    assert min(check.pass_share for check in fit.checks) > 0.8
    assert "'jump_size': 'geometric'" in repr(fit)


def test_a_backtest_replays_raw_readings(client):
    records = wearline.jump_paths(**LOG)
    result = client.evaluate_policy(MODEL, v1.Rectangle(level=40), **COSTS, backtest=records)
    reached = LOG[(LOG.level <= 310) & ~LOG.failed].unit.unique()
    assert result.backtest.cycles == 40
    assert result.backtest.failures == ENDS.failed.drop(reached).sum()
    assert result.classification is None


def test_snapshots_are_sorted_by_the_policy(client):
    level = [45] * 3 + [10] * 7
    seen = wearline.snapshots(age=[900] * 10, level=level, failed=[1, 1, 0, 1, 1, 1, 0, 0, 0, 0])
    found = client.evaluate_policy(MODEL, v1.Rectangle(level=40), **COSTS, snapshots=seen)
    sorting = found.classification
    assert (sorting.true_positives, sorting.false_positives) == (2, 1)
    assert (sorting.false_negatives, sorting.true_negatives) == (3, 4)
    shares = sorting.accuracy, sorting.precision, sorting.recall, sorting.false_positive_rate
    assert [each.value for each in shares] == pytest.approx([0.6, 2 / 3, 0.4, 0.2])
    never = client.evaluate_policy(MODEL, v1.RunToFailure(), **COSTS, snapshots=seen)
    assert never.classification.precision is None


def test_every_option_reaches_its_field():
    paths = requests.fit_jump_paths(
        unit=["b", "a", "b"],
        age=[1, 2, 3],
        level=[4, 5, 6],
        outcome=["survived", "survived", "failed"],
        cause=[None, "Alarm", np.nan],
        failure_age_family="weibull",
        failure_level_family=["beta", "gamma"],
        alarm_age_family="lognormal",
        greatest_level=90,
        separate_first_wait=True,
    ).jump_paths
    assert paths == v1.JumpPaths(
        unit=[0, 1, 0],
        age=[1, 2, 3],
        level=[4, 5, 6],
        outcome=["OUTCOME_SURVIVED", "OUTCOME_SURVIVED", "OUTCOME_FAILED"],
        cause=[0, "JUMP_CAUSE_ALARM", 0],
        envelope={},
        failure_age_families=["FAMILY_WEIBULL"],
        failure_level_families=["FAMILY_BETA", "FAMILY_GAMMA"],
        alarm_age_families=["FAMILY_LOGNORMAL"],
        greatest_level=90,
        separate_first_wait=True,
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cause": ["", "rust"]}, r"cause\[1\].*age, level, alarm"),
        ({"cause": [0, 1]}, r"cause\[0\]"),
        ({"cause": ["age"]}, "cause: has 1 rows"),
        ({"failed": None}, "never guessed"),
        ({"rank": 1.5}, "rank"),
        ({"jump_size_family": "big"}, "jump_size_family"),
    ],
)
def test_bad_arguments_are_named(change, message):
    good = {"unit": [1, 1], "age": [1, 2], "level": [0, 1], "failed": [0, 1]}
    with pytest.raises(wearline.InvalidArgumentError, match=message):
        requests.fit_jump_paths(**good | change)
