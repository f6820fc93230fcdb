import math

import numpy as np
import pytest
from scipy import stats

from tests.support.api import warning_codes
from wearline import v1

MODEL = {
    "drift": 1,
    "volatility": 0.8,
    "failure_level": 20,
    "prior": {"drift": {"mean": 1, "sd": 0.3}},
}
AGES, LEVELS = np.array([1, 2.5, 3, 7]), np.array([1.4, 3.1, 4.4, 9.5])


def update(api, *units, model=MODEL, **options):
    model = {"wiener_degradation": model}
    return api.call("UpdatePosterior", model=model, units=units, **options).units


def unit(age=AGES, level=LEVELS, **fields):
    return {"readings": {"age": age, "level": level}, **fields}


def test_the_belief_is_bayes_rule_on_a_grid(api):
    drifts = np.linspace(-2, 4, 4001)
    elapsed, moves = np.diff(AGES, prepend=0), np.diff(LEVELS, prepend=0)
    likelihood = stats.norm.pdf(moves, drifts[:, None] * elapsed, 0.8 * np.sqrt(elapsed)).prod(
        axis=1
    )
    weights = likelihood * stats.norm.pdf(drifts, 1, 0.3)
    mean = np.average(drifts, weights=weights)
    belief = update(api, unit())[0].condition.belief.drift
    assert belief.mean == pytest.approx(mean)
    assert belief.sd**2 == pytest.approx(np.average((drifts - mean) ** 2, weights=weights))


def test_readings_one_at_a_time_or_shuffled_or_twice_give_the_same(api):
    condition = v1.Condition()
    for age, level in zip(AGES, LEVELS, strict=True):
        condition = update(api, unit([age], [level], condition=condition))[0].condition
    order = [2, 0, 3, 1, 0, 3]
    shuffled, again = update(api, unit(AGES[order], LEVELS[order]), unit(condition=condition))
    assert shuffled.condition.belief.drift.mean == pytest.approx(condition.belief.drift.mean)
    assert shuffled.remaining_life.median == pytest.approx(again.remaining_life.median)
    assert again.condition == condition
    assert warning_codes(again) == {"SKIPPED_READINGS"}


def test_a_falling_signal_from_any_start_mirrors_a_rising_one(api):
    falling = {"drift": -1, "volatility": 0.8, "initial_level": 100, "failure_level": 80}
    falling["prior"] = {"drift": {"mean": -1, "sd": 0.3}}
    (mirrored,) = update(api, unit(level=100 - LEVELS), model=falling)
    assert mirrored.remaining_life.median == pytest.approx(
        update(api, unit())[0].remaining_life.median
    )


def test_a_reading_at_age_zero_is_the_units_own_start(api):
    shifted, plain = update(api, unit([0, *AGES], [5, *(LEVELS + 5)]), unit())
    assert shifted.condition.belief.drift.mean == pytest.approx(plain.condition.belief.drift.mean)


def test_a_signal_drifting_away_may_never_fail(api):
    (answer,) = update(api, {}, model={"drift": -0.1, "volatility": 1, "failure_level": 5})
    life = answer.remaining_life
    assert life.never_fails_probability == pytest.approx(1 - math.exp(-1))
    assert not life.HasField("median")
    assert [quantile.HasField("time") for quantile in life.quantiles] == [True, False, False]
    assert warning_codes(answer) == {"MAY_NEVER_FAIL"}


def test_a_unit_that_reached_the_failure_level_stays_failed(api):
    (failed,) = update(api, unit([5, 6], [20.5, 19]))
    (later,) = update(api, unit([7], [18], condition=failed.condition))
    for answer in (failed, later):
        assert answer.condition.failed
        assert not answer.HasField("remaining_life")


def test_remaining_life_goes_into_an_alert_unchanged(api):
    life = update(api, unit(), quantiles=[0.2])[0].remaining_life
    answer = api.call(
        "EvaluateAlert",
        timing={"remaining_life": life.distribution, "time_to_visit": {"exponential": {"rate": 1}}},
        costs={"corrective": 1, "proactive": 0},
        alerts=[{"probability": 1, "planned_visit_in": life.quantiles[0].time}],
    )
    assert answer.decisions[0].combine.cost == pytest.approx(0.2)


def test_a_bad_unit_spoils_no_other(api):
    bad = [unit([1, 2], [1]), unit([1, 2], [1, math.nan]), unit([1, 1], [1, 2]), unit([-1], [0])]
    *refused, good = update(api, *bad, {"condition": {"age": 3}}, unit(id="good"))
    assert [answer.error.field for answer in refused] == [
        "units[0].readings.level",
        "units[1].readings.level[1]",
        "units[2].readings.level[1]",
        "units[3].readings.age[0]",
        "units[4].condition.level",
    ]
    assert good.id == "good"
    assert good.remaining_life.median > 0
