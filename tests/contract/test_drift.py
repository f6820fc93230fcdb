"""A unit that its model does not suit says so, whatever the kind, and so does a fit that leaks."""

import numpy as np
import pytest
from scipy import stats

from tests.contract.test_contract import COSTS, lives_of
from tests.contract.test_trust import data_of
from tests.contract.worlds import WORLDS
from tests.support import worn_fleet
from tests.support.api import warning_codes
from wearline_service.wiener.beliefs import Knowledge, tail_probability

READ = ("wiener", "learning", "hazards", "usage", "jumps")
STEPS = np.arange(12)


def updated(api, name, paths, model=None):
    units = [{"readings": WORLDS[name].readings(*map(np.asarray, path))} for path in paths]
    answers = api.call("UpdatePosterior", model=model or WORLDS[name].model, units=units).units
    assert not any(unit.HasField("error") for unit in answers)
    return answers


def messages(message, code):
    return " ".join(
        warning.message
        for warning in message.warnings
        if warning_codes(type(message)(warnings=[warning])) == {code}
    )


@pytest.mark.parametrize("name", READ)
def test_sound_units_are_seldom_unlikely(api, name):
    units = updated(api, name, [(life.ages, life.values) for life in lives_of(name)[:400]])
    assert sum("UNLIKELY_READINGS" in warning_codes(unit) for unit in units) <= 2


@pytest.mark.parametrize(
    ("name", "ages", "values", "words"),
    [
        ("wiener", [1, 2, 3, 4], [1, 2, 9, 10], "The reading at age 3 "),
        ("wiener", STEPS[:7], 3.2 * STEPS[:7], "Together"),
        ("learning", [1, 2, 3], [1, 2, 14], "The reading at age 3 "),
        ("hazards", 2 * STEPS, 3 * (STEPS % 2), "Together"),
        ("usage", [0, 5, 5.0001], [0, 1, 0], "The reading at age 5.0001 "),
        ("usage", [0, 60], [0, 0], "The reading at age 60 "),
        ("jumps", [3, 6], [2, 34], "The reading at age 6 "),
        ("jumps", [3, 6, 6.01], [2, 5, 8], "The reading at age 6.01 "),
    ],
)
def test_only_the_unlikely_unit_of_a_batch_is_named(api, name, ages, values, words):
    sound = lives_of(name)[0].ages, lives_of(name)[0].values
    units = updated(api, name, [sound, (ages, values), sound])
    first, odd, last = (messages(unit, "UNLIKELY_READINGS") for unit in units)
    assert odd.startswith(words)
    assert first == last == ""


def test_a_reading_is_judged_from_its_condition_in_columns_too(api):
    columns = {
        "id": ["a", "b", "c"],
        "conditions": {"age": [4, 4, 4], "level": [4, 12, 4]},
        "readings": {"age": [5, 5], "level": [13, 13]},
        "reading_counts": [0, 1, 1],
    }
    answer = api.call("UpdatePosterior", model=WORLDS["wiener"].model, columns=columns).columns
    assert answer.detail_rows == [2]
    assert warning_codes(answer.details[0]) == {"UNLIKELY_READINGS"}


@pytest.mark.parametrize(("lives", "warns"), [(60, False), (2500, True)])
def test_a_move_that_the_fit_never_saw_counts_only_if_it_saw_many(api, lives, warns):
    model = api.call("FitModel", **data_of("hazards", lives)).model
    (unit,) = updated(api, "hazards", [([2, 4], [3, 0])], model)
    assert ("UNLIKELY_READINGS" in warning_codes(unit)) == warns


@pytest.mark.parametrize("shape", [2, 10, np.inf])
@pytest.mark.parametrize("tail", [0.5, 0.01, 5e-4])
def test_an_increments_tail_is_students(shape, tail):
    moved = 2 + stats.t(2 * shape).isf(tail / 2) * np.sqrt(3 * 2 * (1 + 0.25 * 2))
    found = tail_probability(Knowledge(1.0, 0.25, 3.0, float(shape)), moved, 2.0)
    assert found == pytest.approx(tail, rel=0.1)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("hazards", 7, "'iron' is 7, far beyond the fit's data, which ran from 0 to 3."),
        ("wiener", -40, "The level is -40, far beyond"),
        ("degradation", -5, "The level is -5, far beyond"),
        ("jumps", -90, "The level is -90, far beyond"),
    ],
)
def test_a_value_far_beyond_the_data_is_named(api, name, value, words):
    model = api.call("FitModel", **data_of(name)).model
    usual, far = updated(api, name, [([2, 4], [0, 0.5]), ([2, 4], [value, 0.5])], model)
    assert not messages(usual, "EXTRAPOLATION")
    assert messages(far, "EXTRAPOLATION").startswith(words)


@pytest.mark.parametrize("name", ["lifetime", "wiener", "hazards", "usage", "jumps", "degradation"])
def test_an_age_beyond_the_data_is_named(api, name):
    model = api.call("FitModel", **data_of(name)).model
    unit = {"age": 1.01 * model.evidence.oldest_age}
    if name == "usage":
        unit["readings"] = {"age": [0], "mode": ["light"]}
    (answer,) = api.call("UpdatePosterior", model=model, units=[unit]).units
    assert "oldest age" in messages(answer, "EXTRAPOLATION")


@pytest.mark.parametrize(
    ("column", "words"),
    [
        (lambda rows: np.arange(rows["unit"].size), "a row number"),
        (lambda rows: rows["unit"] + 500, "an id"),
        (lambda rows: rows["start_age"] / 2, "a sample number"),
        (lambda rows: 80 * (rows["outcome"] == 1), "where there was a failure"),
        (
            lambda rows: rows["end_age"][rows["outcome"] == 1][rows["unit"]] - rows["start_age"],
            "the remaining life",
        ),
    ],
)
def test_a_hazards_fit_names_a_column_that_leaks(api, column, words):
    rows = data_of("hazards")["histories"]
    rows["covariates"] = [*rows["covariates"], {"name": "extra", "values": column(rows)}]
    text = messages(api.call("FitModel", histories=rows, seed=0).model, "POSSIBLE_LEAK")
    assert text.startswith("'extra' ")
    assert words in text
    assert "iron" not in text


def test_a_degradation_model_names_a_sensor_that_leaks_and_a_condition_beyond_its_data(api):
    machines = worn_fleet.machines(12, step=8, regimes=3)
    table = worn_fleet.table(machines, conditions=2)
    model = api.call("FitModel", degradation_paths=table).model
    assert "POSSIBLE_LEAK" not in warning_codes(model)
    usual, hot = (worn_fleet.readings(machines[0].until(30)) for _ in range(2))
    hot["covariates"][-1]["values"] = np.full(3, 300)
    units = api.call("UpdatePosterior", model=model, units=[{"readings": usual}, {"readings": hot}])
    assert [messages(unit, "EXTRAPOLATION").count("'s9'") for unit in units.units] == [0, 1]

    left = np.concatenate([unit.life - unit.ages for unit in machines])
    table["sensors"].append({"name": "days", "values": left / 24})
    model = api.call("FitModel", degradation_paths=table).model
    assert messages(model, "POSSIBLE_LEAK").startswith("'days' follows the remaining life")


@pytest.mark.parametrize(("fitted_units", "warns"), [(0, True), (20, False), (5000, True)])
def test_a_backtest_allows_for_the_size_of_the_fit(api, fitted_units, warns):
    model = {
        "lifetime": {"weibull": {"shape": 3, "scale": 22}},
        "identity": {"units": fitted_units},
    }
    answer = api.call(
        "EvaluatePolicy",
        problem={"model": model, "costs": COSTS},
        policy={"age_limit": {"age": 13}},
        backtest=WORLDS["lifetime"].data(lives_of("lifetime")),
    )
    assert ("BACKTEST_MISMATCH" in warning_codes(answer)) == warns


def test_a_reading_of_just_the_failure_level_is_a_failure(api):
    assert 49 * (1 / 49) < 1
    table = data_of("degradation", 20)["degradation_paths"]
    table |= {"level": 49 * table["level"], "failure_level": 49, "initial_level": 0}
    fitted = api.call("FitModel", degradation_paths=table)
    assert fitted.degradation.failures == 20
    units = [{"condition": {"age": 9, "level": 49}}]
    assert api.call("UpdatePosterior", model=fitted.model, units=units).units[0].condition.failed
