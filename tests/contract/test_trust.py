"""Every kind of model says which it is and how far to trust it, in every RPC."""

import numpy as np
import pytest

from tests.contract.test_contract import COSTS, lives_of, policy_of
from tests.contract.worlds import WORLDS
from tests.support.api import outcomes, warning_codes
from tests.support.repaired_fleet import FAILURE
from wearline import v1

FIT_OPTIONS = {
    "lifetime": {},
    "regression": {},
    "wiener": {"failure_level": 20, "prior": "PRIOR_KIND_NONE"},
    "hazards": {},
    "usage": {},
    "jumps": {"envelope": {"rank": 1}},
    "degradation": {"failure_level": 1},
    "repairs": {},
}
WEIBULL = {"families": ["FAMILY_WEIBULL"]}


def data_of(name, count=60):
    ((field, table),) = WORLDS[name].data(lives_of(name)[:count]).items()
    return {field: table | FIT_OPTIONS[name]}


def lifetimes(ages, **more):
    return {"age": ages, "outcome": outcomes(np.ones(len(ages)))} | WEIBULL | more


def every_call(api, model, policy):
    problem = {
        "model": model,
        "costs": COSTS,
        "inspection_interval": policy.get("inspection_interval"),
    }
    return [
        api.call("OptimizePolicy", problem=problem),
        api.call("EvaluatePolicy", problem=problem, policy=policy),
        api.call("UpdatePosterior", model=model, policy=policy, units=[{}]),
        api.call(
            "ForecastFleet", problem=problem, policy=policy, units=[{"age": 0}], period=5, periods=1
        ),
    ]


@pytest.mark.parametrize("name", FIT_OPTIONS)
def test_a_sound_model_passes_and_is_named_in_every_answer(api, name):
    validation = {"folds": 3, "costs": COSTS, "inspection_interval": WORLDS[name].interval}
    model = api.call("FitModel", **data_of(name), validation=validation, label="Pumps").model
    found, identity = model.validation, model.identity
    assert (found.passed, found.folds, found.units) == (True, 3, 60)
    assert found.coverage.lower < 0.9 < found.coverage.upper
    assert found.cost_rate.lower < found.promised_cost_rate < found.cost_rate.upper
    if WORLDS[name].repeats:
        assert found.failures == sum((life.values == FAILURE).sum() for life in lives_of(name)[:60])
    else:
        assert found.failures == 60
        mean_life = np.mean([life.end for life in lives_of(name)[:60]])
        assert found.run_to_failure_cost_rate.value == pytest.approx(6 / mean_life)
        saving = found.saving_against_run_to_failure
        assert saving.value == pytest.approx(1 - found.cost_rate.value * mean_life / 6)
        assert 0 < saving.lower < saving.value < saving.upper
    assert (identity.label, identity.units, len(identity.id)) == ("Pumps", 60, 16)

    model.warnings.add(code="WARNING_CODE_MODEL_MISMATCH", message="It does not fit.")
    optimum, _, update, _ = answers = every_call(
        api, model, policy_of(name, {"age_limit": {"age": 9}})
    )
    assert all(answer.model_id == identity.id for answer in answers)
    assert all("MODEL_MISMATCH" in warning_codes(answer) for answer in answers)
    (unit,), origin = update.units, update.units[0].remaining_life.distribution.origin
    named = optimum.policy, unit.condition, unit.decision, origin
    assert {each.model_id for each in named} == {identity.id}
    assert v1.WarningCode.WARNING_CODE_MODEL_MISMATCH in origin.warning_codes
    again = api.call(
        "UpdatePosterior", model=model, policy=optimum.policy, units=[{"condition": unit.condition}]
    )
    assert "DIFFERENT_MODEL" not in warning_codes(again) | warning_codes(again.units[0])


def test_a_wiener_model_of_curved_wear_fails_its_validation(api):
    random, share = np.random.default_rng(0), np.linspace(0, 1.02, 40)
    age = np.outer(random.lognormal(5, 0.1, 40), share)
    level = np.tile(np.expm1(4 * share) / np.expm1(4), (40, 1)) + random.normal(0, 0.002, age.shape)
    paths = {
        "unit": np.arange(40).repeat(40),
        "age": age.ravel(),
        "level": level.ravel(),
        "failure_level": 1,
    }
    fitted = api.call(
        "FitModel", wiener_paths=paths, validation={"costs": COSTS, "inspection_interval": 15}
    )
    found = fitted.model.validation
    assert not found.passed
    assert found.coverage.upper < 0.8
    assert "FAILED_VALIDATION" in warning_codes(fitted) & warning_codes(fitted.model)


def test_validation_by_time_sees_a_change_that_random_folds_average_out(api):
    ages = np.random.default_rng(0).weibull(6, 200) * np.linspace(150, 40, 200)
    at_random, by_time = (
        api.call("FitModel", lifetimes=lifetimes(ages), validation=options).model.validation
        for options in ({}, {"start_date": np.arange(200)})
    )
    assert (at_random.passed, at_random.by_time, at_random.units) == (True, False, 200)
    assert (by_time.passed, by_time.by_time, by_time.folds, by_time.units) == (False, True, 3, 120)


def test_a_row_that_counts_many_units_is_split_between_folds(api):
    table = {
        "age": [5, 8, 9, 12, 14],
        "count": [3, 7, 10, 9, 101],
        "outcome": [1, 1, 1, 1, 2],
    } | WEIBULL
    model = api.call("FitModel", lifetimes=table, validation={"costs": COSTS}).model
    assert (model.validation.units, model.validation.failures) == (130, 29)
    assert (model.identity.rows, model.identity.units) == (5, 130)
    assert not model.validation.HasField("run_to_failure_cost_rate")


def test_a_fit_that_cannot_be_validated_says_so(api):
    table = {"age": [5, 6, 9, 9, 9], "outcome": [1, 2, 2, 2, 2]} | WEIBULL
    fitted = api.call("FitModel", lifetimes=table, validation={})
    assert not fitted.model.HasField("validation")
    assert "NOT_COMPUTED" in warning_codes(fitted)
    assert "FEW_FAILURES" in warning_codes(fitted.model)


@pytest.mark.parametrize(
    ("fields", "place"),
    [
        ({"validation": {"folds": 1}}, "validation.folds"),
        ({"validation": {"costs": {"preventive": 1}}}, "validation.costs.corrective"),
        ({"validation": {"inspection_interval": 1}}, "validation.costs"),
        ({"validation": {"start_date": [1]}}, "validation.start_date"),
        ({"label": "x" * 201}, "label"),
    ],
)
def test_bad_options_are_refused_by_name(api, fields, place):
    assert api.refusal("FitModel", **data_of("lifetime"), **fields).startswith(f"{place}:")


def test_mixing_models_warns_and_mixing_units_is_refused(api):
    ages = np.random.default_rng(0).weibull(3, 50)
    pumps, fans, in_days = (
        api.call(
            "FitModel", lifetimes=lifetimes(ages * scale), time_unit=unit, currency="EUR"
        ).model
        for scale, unit in ((100, "hours"), (200, "Hour"), (100, "days"))
    )
    policy = api.call("OptimizePolicy", problem={"model": pumps, "costs": COSTS}).policy
    unit = {
        "condition": api.call("UpdatePosterior", model=pumps, units=[{"age": 5}]).units[0].condition
    }
    mixed = api.call("UpdatePosterior", model=fans, policy=policy, units=[unit, {}])
    assert "DIFFERENT_MODEL" in warning_codes(mixed) & warning_codes(mixed.units[0])
    assert not mixed.units[1].warnings
    columns = api.call("UpdatePosterior", model=pumps, columns={"id": ["a"]}).columns
    mixed = api.call(
        "UpdatePosterior", model=fans, columns={"id": ["a"], "conditions": columns.conditions}
    )
    assert "DIFFERENT_MODEL" in warning_codes(mixed.columns.details[0])

    refused = api.refusal("UpdatePosterior", model=in_days, policy=policy, units=[{}])
    assert refused.startswith("policy.time_unit: is 'hours', but the model's is 'days'")
    assert (
        api.call("UpdatePosterior", model=in_days, units=[unit]).units[0].error.field
        == "units[0].condition.time_unit"
    )
    assert api.refusal("UpdatePosterior", model=pumps, time_unit="days", units=[{}]).startswith(
        "time_unit:"
    )
    problem = {"model": pumps, "costs": COSTS, "currency": "USD"}
    assert api.refusal("OptimizePolicy", problem=problem).startswith("problem.currency:")

    pumps.lifetime.weibull.scale *= 2
    edited = api.call("EvaluatePolicy", problem={"model": pumps, "costs": COSTS}, policy=policy)
    assert edited.model_id != pumps.identity.id
    assert "DIFFERENT_MODEL" in warning_codes(edited)


@pytest.mark.parametrize(("scale", "warns"), [(20, False), (10, True), (45, True)])
@pytest.mark.parametrize("policy", [{"age_limit": {"age": 13}}, {"run_to_failure": {}}])
def test_a_backtest_warns_when_its_records_differ_from_the_model(api, scale, warns, policy):
    table = lifetimes(scale * np.random.default_rng(0).weibull(3, 80), families=[])
    problem = {"model": WORLDS["lifetime"].model, "costs": COSTS}
    answer = api.call(
        "EvaluatePolicy", problem=problem, policy=policy, backtest={"lifetimes": table}
    )
    assert ("BACKTEST_MISMATCH" in warning_codes(answer)) == warns
    assert (min(test.p_value for test in answer.backtest.tests) < 0.025) == warns
