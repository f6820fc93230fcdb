"""Inputs that are known to break such software, for every kind of model that can meet them."""

import math
import re

import numpy as np
import pytest

import wearline
from tests.hardening.drawn import FITTED, KINDS, WEARING, draw, records, request, weibull
from tests.support.api import warning_codes
from wearline import v1

SURVIVED, FAILED = v1.Outcome.OUTCOME_SURVIVED, v1.Outcome.OUTCOME_FAILED
WITH_OUTCOMES = ("lifetime", "hazards", "usage", "jumps", "classifier")
LEADS = {"hazards": "end_age", "predictor": "time_to_visit", "classifier": "outcome"}


@pytest.fixture(scope="module")
def call(client):
    return lambda rpc, **fields: client.call(request(rpc, **fields))


def table_of(kind, size=30):
    [(name, table)] = records(kind, size=size).items()
    return name, {
        key: np.array(x) if key in ("outcome", "cause") else x for key, x in table.items()
    }


def numbers(message):
    for field, value in message.ListFields():
        for each in value if field.is_repeated else [value]:
            if field.message_type:
                yield from numbers(each)
            elif isinstance(each, float):
                yield each


def assert_finite(message):
    assert all(map(math.isfinite, numbers(message)))


@pytest.mark.parametrize("kind", WITH_OUTCOMES)
def test_no_failures_give_no_model(call, kind):
    name, table = table_of(kind)
    table["outcome"][:] = SURVIVED
    table.pop("cause", None)
    with pytest.raises(wearline.FailedPreconditionError, match=f"{name}.outcome"):
        call("FitModel", **{name: table})


@pytest.mark.parametrize("kind", FITTED)
def test_a_short_column_or_one_with_no_number_is_named(call, kind):
    name, table = table_of(kind)
    holder, column = table, LEADS.get(kind, "age")
    if kind == "classifier":
        table["features"] = [holder := dict(table["features"][0])]
        column = "values"
    good = np.array(holder[column])
    holder[column] = good[:-1]
    with pytest.raises(wearline.InvalidArgumentError, match=f"{column}.*one value for each row"):
        call("FitModel", **{name: table})
    # In an alert history, NaN stands for a blank.
    for bad in (math.inf, -1 if kind == "predictor" else math.nan):
        holder[column] = np.where(np.arange(good.size) == 3, bad, good)
        with pytest.raises(wearline.InvalidArgumentError, match=re.escape(f"{column}[3]")):
            call("FitModel", **{name: table})


@pytest.mark.parametrize("kind", [*WITH_OUTCOMES, "predictor"])
def test_an_outcome_is_never_guessed(call, kind):
    name, table = table_of(kind)
    column = "label" if kind == "predictor" else "outcome"
    table[column] = [0 if row == 3 else each for row, each in enumerate(table[column])]
    with pytest.raises(wearline.InvalidArgumentError, match=re.escape(f"{name}.{column}[3]")):
        call("FitModel", **{name: table})


@pytest.mark.parametrize(
    ("name", "table", "field"),
    [
        ("lifetimes", {"age": [5, 0]}, "age"),
        ("histories", {"unit": [1, 2], "start_age": [0, 0], "end_age": [5, 0]}, "end_age"),
        ("usage_log", {"unit": [1, 2], "age": [0, 0], "mode": [0, 0], "mode_names": ["a"]}, "age"),
        ("jump_paths", {"unit": [1, 2], "age": [5, 0], "level": [1, 1]}, "outcome"),
        ("alert_history", {"label": [1, 1], "time_to_failure": [5, 0]}, "time_to_failure"),
    ],
)
def test_a_failure_at_age_zero_is_named(call, name, table, field):
    outcome = {} if "label" in table else {"outcome": [SURVIVED, FAILED]}
    with pytest.raises(wearline.InvalidArgumentError, match=re.escape(f"{name}.{field}[1]")):
        call("FitModel", **{name: table | outcome})


@pytest.mark.parametrize("kind", [*WITH_OUTCOMES, "predictor"])
def test_five_failures_among_many_survivors_give_a_warning_and_sound_bounds(call, kind):
    name, table = table_of(kind, 200)
    if kind == "predictor":
        label = np.array(table["label"])
        true = label == "ALERT_LABEL_TRUE_ALERT"
        label = np.where(true & (true.cumsum() <= 5), label, "ALERT_LABEL_FALSE_ALERT")
        table = {"label": label, "score": np.nan_to_num(table["score"])}
    else:
        failed = table["outcome"] == FAILED
        table["outcome"][failed & (failed.cumsum() > 5)] = SURVIVED
    if kind == "jumps":
        table["cause"][table["outcome"] == SURVIVED] = 0
    fit = call("FitModel", **{name: table})
    assert "FEW_FAILURES" in warning_codes(fit)
    assert_finite(fit)
    for each in fit.parameters:
        assert not each.HasField("lower") or each.lower <= each.value
        assert not each.HasField("upper") or each.value <= each.upper


def test_one_failure_at_the_greatest_age_is_never_passed_off_as_a_fit(call):
    age, outcome = [7798, 7928, 12011, 13467, 13760], [SURVIVED] * 4 + [FAILED]
    ends = {"unit": [*range(5)], "outcome": outcome}
    events = {"unit": [*range(5)] * 2, "age": [0] * 5 + age, "outcome": [SURVIVED] * 5 + outcome}
    closed, failed = [*age[:4], math.nan], [math.nan] * 4 + age[4:]
    for data in (
        {"histories": ends | {"start_age": [0] * 5, "end_age": age}},
        {"usage_log": events | {"mode": [0] * 10, "mode_names": ["on"]}},
        {
            "alert_history": {
                "label": [1] * 5,
                "time_to_close": closed,
                "time_to_failure": failed,
                "remaining_life_families": ["FAMILY_WEIBULL"],
            }
        },
    ):
        try:
            fit = call("FitModel", **data)
        except wearline.FailedPreconditionError:
            continue
        assert warning_codes(fit) & {"PARAMETER_AT_BOUND", "NOT_COMPUTED"}, data.keys()


@pytest.mark.parametrize(
    ("kind", "option"),
    [("jumps", "failure_age_families"), ("predictor", "remaining_life_families")],
)
def test_a_family_that_fails_is_reported_beside_the_others(call, kind, option):
    """With one failure, at the greatest age, the exponential has a maximum and the Weibull none."""
    families = {option: ["FAMILY_WEIBULL", "FAMILY_EXPONENTIAL"]}
    if kind == "jumps":
        table = {"unit": [1, 1, 1, 2, 2, 2], "age": [1, 3, 7, 2, 6, 9], "level": [1, 3, 4, 2, 3, 6]}
        table |= {"outcome": [SURVIVED] * 5 + [FAILED], "cause": [0] * 5 + [1]}
        fit = call("FitModel", jump_paths=table | families | {"envelope": {"rank": 1}})
        [ranking] = [law.ranking for law in fit.jump_degradation.laws if law.name == "failure_age"]
    else:
        table = {"time_to_close": [3, 4, math.nan], "time_to_failure": [math.nan, math.nan, 9]}
        fit = call("FitModel", alert_history=table | families | {"label": [1] * 3})
        ranking = fit.alert_history.remaining_life.ranking
    assert [bool(each.error) for each in ranking] == [False, True]
    assert ranking[0].family == v1.Family.FAMILY_EXPONENTIAL


def ageless(kind):
    """A problem in which a used unit is no worse than a new one."""
    problem = draw(kind).problem
    [(name, model)] = problem["model"].items()
    model = {
        "lifetime": weibull(0.8, 100),
        "hazards": {"shape": 0.8, "scale": 100},
        "usage": model
        | {"capacity": weibull(0.8, 100), "rates": [], "modes": [{"name": "on", "wear_rate": 1}]},
        "jumps": {key: model.get(key) for key in ("interarrival", "jump_size")}
        | {"failure_age": weibull(0.8, 100)},
    }[kind]
    return problem | {"model": {name: model}}


def cheap_failures(kind, share):
    problem = draw(kind).problem
    problem["costs"]["corrective"] = share * problem["costs"]["preventive"]
    return problem


@pytest.mark.parametrize(
    ("kind", "share"),
    [
        *((kind, share) for kind in KINDS for share in (1, 0.5)),
        *((kind, None) for kind in ("lifetime", "hazards", "usage", "jumps")),
    ],
)
def test_where_prevention_cannot_pay_units_run_to_failure(call, kind, share):
    problem = ageless(kind) if share is None else cheap_failures(kind, share)
    best = call("OptimizePolicy", problem=problem)
    assert best.policy.HasField("run_to_failure")
    assert best.performance.cost_rate == pytest.approx(best.run_to_failure.performance.cost_rate)
    assert "PREVENTION_DOES_NOT_PAY" in warning_codes(best)
    if kind != "predictor" and share != 1:
        fleet = call(
            "ForecastFleet", problem=problem, units=[{}], period=100, periods=1, budget=1e6
        )
        assert fleet.forecast.planned_replacements.total.value == fleet.budget.units == 0


@pytest.mark.parametrize("kind", ["lifetime", "hazards", "usage", "jumps"])
def test_an_optimum_far_below_the_typical_life_is_no_edge_of_a_search(call, kind):
    """Each model is a Weibull life in disguise, whose best age has a closed form here."""
    problem, life = ageless(kind), weibull(2, 100)
    [(name, model)] = problem["model"].items()
    change = {"usage": {"capacity": life}, "jumps": {"failure_age": life}}
    model |= change.get(kind, life if kind == "lifetime" else life["weibull"])
    costs = {"preventive": 1, "corrective": 1e8}
    best = call("OptimizePolicy", problem={"model": {name: model}, "costs": costs})
    assert best.performance.cost_rate == pytest.approx(2 * math.sqrt(1e8) / 100, rel=1e-3)


@pytest.mark.parametrize("kind", WEARING)
def test_a_unit_far_older_than_the_data_has_a_finite_life_and_a_warning(call, kind):
    drawn = draw(kind)
    model = drawn.model | {"evidence": {"oldest_age": 150}}
    [unit] = call("UpdatePosterior", model=model, units=[{"age": 1500}]).units
    assert 0 < unit.remaining_life.median < 300
    assert "EXTRAPOLATION" in warning_codes(unit)
    problem = drawn.problem | {"model": model}
    fleet = call("ForecastFleet", problem=problem, units=[{"age": 1500}], period=30, periods=1)
    assert "EXTRAPOLATION" in warning_codes(fleet)
    assert_finite(fleet)


@pytest.mark.parametrize("kind", WEARING[1:])
def test_readings_may_come_twice_or_out_of_order(call, kind):
    drawn = draw(kind)

    def rows(order, table):
        columns = {key: np.take(x, order) for key, x in table.items() if key != "covariates"}
        for each in table.get("covariates", ()):
            columns["covariates"] = [each | {"values": np.take(each["values"], order)}]
        return columns

    def update(**unit):
        return call("UpdatePosterior", model=drawn.model, units=[unit]).units[0]

    first, order = update(readings=drawn.readings), np.arange(len(drawn.readings["age"]))
    assert first.condition.age == 30
    assert (
        update(readings=rows([*order[::-1], *order], drawn.readings)).condition == first.condition
    )
    again = update(readings=drawn.readings, condition=first.condition)
    assert again.condition == first.condition
    assert "SKIPPED_READINGS" in warning_codes(again)


@pytest.mark.parametrize("kind", ["wiener", "learning", "jumps"])
def test_a_unit_past_the_failure_level_has_failed_and_is_replaced_at_once(call, kind):
    drawn = draw(kind)
    if kind == "jumps":
        drawn.model["jump_degradation"]["failure_level"] = {"uniform": {"low": 10, "high": 15}}
    units = [{"readings": {"age": [20], "level": [40]}}]
    [unit] = call("UpdatePosterior", model=drawn.model, units=units).units
    assert unit.condition.failed
    assert not unit.HasField("remaining_life")
    units = [{"condition": unit.condition}]
    fleet = call("ForecastFleet", problem=drawn.problem, units=units, period=1, periods=1)
    assert (fleet.units[0].due_in, fleet.units[0].risk, fleet.forecast.spares[0]) == (0, 1, 1)


@pytest.mark.parametrize("drift", [0, -0.05])
def test_a_signal_that_may_never_fail_is_priced_and_forecast(call, drift):
    problem = draw("wiener").problem
    problem["model"]["wiener_degradation"] |= {"drift": drift, "volatility": 1}
    asked = {"problem": problem, "policy": {"level_limit": {"level": 10}}}
    priced = call("EvaluatePolicy", **asked)
    assert_finite(priced)
    assert priced.performance.cost_rate == pytest.approx(0, abs=1e-3)
    fleet = call("ForecastFleet", **asked, units=[{}], period=100)
    assert_finite(fleet)
    assert fleet.forecast.planned_replacements.total.value > 0
    with pytest.raises(wearline.InvalidArgumentError, match=r"simulation: .*sign of the drift"):
        call("EvaluatePolicy", **asked, simulation={"cycles": 100})


def test_scores_that_separate_perfectly_give_probabilities_short_of_certainty(call):
    score, true = np.linspace(-1, 1, 60), np.arange(60) >= 30
    features = [{"name": "heat", "values": score}]
    for data, alert in (
        ({"alert_history": {"label": 2 - true, "score": score}}, {"score": 0.05}),
        (
            {"labelled_features": {"outcome": 2 - true, "features": features}},
            {"features": {"values": [0.05]}},
        ),
    ):
        fit = call("FitModel", **data)
        assert_finite(fit)
        timing = draw("predictor").model["predictor"]["timing"]
        terms = {"timing": timing, "costs": {"corrective": 9, "proactive": 2}}
        [decision] = call("EvaluateAlert", model=fit.model, alerts=[alert], **terms).decisions
        assert 0.5 < decision.probability < 0.99


def test_free_false_alarms_make_every_score_worth_an_alert(call):
    problem = draw("predictor").problem
    problem["costs"]["false_alarm"] = 0
    best = call("OptimizePolicy", problem=problem)
    assert_finite(best)
    assert best.performance.preventive_probability == pytest.approx(1)
