"""FitModel for histories, over a socket."""

import lifelines
import numpy as np
import pytest
from lifelines.datasets import load_stanford_heart_transplants

from tests.support.api import outcomes, warning_codes
from tests.support.inspected_fleet import inspected_fleet
from wearline import v1


def table(columns, **options):
    named = [{"name": f"x{i}", "values": values} for i, values in enumerate(columns["readings"])]
    plain = {name: columns[name] for name in ("unit", "start_age", "end_age")}
    return plain | {"outcome": outcomes(columns["failed"]), "covariates": named} | options


def fit(api, columns, **options):
    return api.call("FitModel", histories=table(columns, **options))


def with_readings(columns, *more):
    return columns | {"readings": np.vstack([columns["readings"], *more])}


def coefficients(answer):
    return np.array([each.coefficient for each in answer.model.proportional_hazards.covariates])


def figures(answer):
    """What depends on neither the covariates' units nor the cutting of rows."""
    model, report = answer.model.proportional_hazards, answer.proportional_hazards
    checks = report.diagnostics
    tests = [*report.wald_tests, *checks.tests, *checks.proportionality_tests]
    return [
        *(model.shape, model.scale, answer.log_likelihood, report.likelihood_ratio_test.statistic),
        *(test.statistic for test in tests),
        *checks.residuals.residual,
        *(hazard for stratum in checks.strata for hazard in stratum.average_hazard),
    ]


@pytest.fixture
def fleet():
    return inspected_fleet(0, 120)


def test_heart_transplants(api):
    data = load_stanford_heart_transplants()
    columns = {
        "unit": data["id"].to_numpy(),
        "start_age": data["start"].to_numpy(),
        "end_age": data["stop"].to_numpy(),
        "failed": data["event"].to_numpy() == 1,
        "readings": data[["age", "year", "surgery", "transplant"]].to_numpy().T,
    }
    answer = fit(api, columns)
    assert answer.model.proportional_hazards.shape == pytest.approx(0.563358675, rel=1e-4)
    assert answer.log_likelihood == pytest.approx(-489.533917, rel=1e-7)
    expected = [0.0322017018, -0.115465311, -0.756154386, -0.102328719]
    assert coefficients(answer) == pytest.approx(expected, rel=1e-3)
    assert answer.model.evidence.oldest_age == data["stop"].max()
    assert (answer.proportional_hazards.histories, answer.proportional_hazards.failures) == (
        103,
        75,
    )


@pytest.mark.parametrize("ridge", [0, 5])
def test_units_of_readings_and_order_and_cuts_of_rows_change_nothing(api, fleet, ridge):
    options = {"ridge": ridge, "diagnostics": {}}
    original = fit(api, fleet, **options)
    rescaled = fit(api, fleet | {"readings": fleet["readings"] * [[1e6], [-1e-3]] + 500}, **options)
    assert figures(rescaled) == pytest.approx(figures(original), rel=1e-6)
    assert coefficients(rescaled) * [1e6, -1e-3] == pytest.approx(coefficients(original))

    cut = fleet["readings"][0] > 0
    middle = 0.3 * fleet["start_age"] + 0.7 * fleet["end_age"]
    early = fleet | {"end_age": middle, "failed": np.zeros_like(cut)}
    late = fleet | {"start_age": np.where(cut, middle, fleet["start_age"])}
    split = {name: np.concatenate([late[name], early[name][..., cut]], axis=-1) for name in fleet}
    assert figures(fit(api, split, **options)) == pytest.approx(figures(original), rel=1e-6)


def test_redundant_covariates_are_dropped_by_name(api, fleet):
    first, second = fleet["readings"]
    answer = fit(api, with_readings(fleet, 0 * first + 518.67, first, 3 * first - second + 7))
    reasons = {each.name: each.reason for each in answer.proportional_hazards.dropped}
    constant, dependent = v1.DropReason.DROP_REASON_CONSTANT, v1.DropReason.DROP_REASON_DEPENDENT
    assert reasons == {"x2": constant, "x3": dependent, "x4": dependent}
    assert "'x3', 'x4'" in answer.warnings[1].message
    assert coefficients(answer) == pytest.approx(coefficients(fit(api, fleet)))


def test_backward_selection_keeps_what_matters(api):
    columns = inspected_fleet(0, 400, (0, 0.7, 0, -0.5))
    answer = fit(api, columns, backward_selection={"significance": 0.01})
    assert [each.name for each in answer.model.proportional_hazards.covariates] == ["x1", "x3"]
    direct = fit(api, columns | {"readings": columns["readings"][[1, 3]]})
    assert coefficients(answer) == pytest.approx(coefficients(direct))
    assert not coefficients(fit(api, columns, backward_selection={"significance": 1e-50})).size


@pytest.mark.parametrize(("blend", "named"), [(0, "by 'x2':"), (1, "by 'x0', 'x2':")])
def test_separation_is_named_and_a_ridge_offered(api, fleet, blend, named):
    columns = with_readings(fleet, fleet["failed"] + blend * fleet["readings"][0])
    message = fit(api, columns).warnings[0].message
    assert named in message
    assert "Set ridge" in message
    assert all("separated" not in each.message for each in fit(api, columns, ridge=1).warnings)


def test_a_runaway_shape_is_held_at_its_bound(api):
    columns = {"unit": [1, 2, 3], "start_age": [0] * 3, "end_age": [9] * 3, "failed": [True] * 3}
    answer = fit(api, columns | {"readings": []}, diagnostics={})
    assert answer.model.proportional_hazards.shape == 1000
    assert {"PARAMETER_AT_BOUND", "NOT_COMPUTED"} <= warning_codes(answer)
    assert not answer.parameters[0].HasField("standard_error")


def test_a_tiny_shape_leaves_the_scale_in_range(api):
    random = np.random.default_rng(0)
    reading = random.normal(size=4000)
    life = random.exponential(size=4000) * np.exp(6 - 2 * reading)
    end = np.exp(np.minimum(life, 1))  # From age 1, the hazard falls as 1 / age.
    start = np.ones(4000)
    columns = {"unit": np.arange(4000), "start_age": start, "end_age": end, "failed": life < 1}
    answer = fit(api, columns | {"readings": [reading]})
    model = answer.model.proportional_hazards
    risk = np.exp(coefficients(answer) * (reading - model.covariates[0].reference))
    hazard = risk @ (end**model.shape - 1) / model.scale**model.shape
    assert hazard == pytest.approx(np.sum(life < 1))
    assert 1e-9 < model.scale < 1e9


def test_residuals_and_strata(api, fleet):
    level = fleet["unit"] % 2
    answer = fit(api, with_readings(fleet, level), diagnostics={"stratify_by": "x2", "strata": 2})
    found, strata = (
        getattr(answer.proportional_hazards.diagnostics, n) for n in ("residuals", "strata")
    )
    assert list(found.unit) == list(range(120))
    assert (sum(found.residual), sum(found.expected)) == pytest.approx((120, 120))
    assert list(np.argsort(found.residual)) == list(np.argsort(found.expected))
    survival = np.sin(np.pi / 2 * np.array(found.stabilized_residual)) ** 2
    assert -np.log(survival) == pytest.approx(list(found.residual))
    assert len(strata) == 2
    for value, stratum in enumerate(strata):
        last = np.append(np.diff(fleet["unit"]) > 0, True) & (level == value)
        life, failed = fleet["end_age"][last], fleet["failed"][last]
        peer = lifelines.NelsonAalenFitter(nelson_aalen_smoothing=False).fit(life, failed)
        expected = peer.cumulative_hazard_at_times(list(stratum.age)).to_numpy()
        assert list(stratum.cumulative_hazard) == pytest.approx(expected)
        first = stratum.age[0]
        rate = np.sum(failed & (life <= first)) / np.minimum(life, first).sum()
        assert stratum.average_hazard[0] == pytest.approx(rate)


SMALL = {"unit": [7, 8, 7], "start_age": [2, 0, 0], "end_age": [5, 4, 2], "outcome": [1, 1, 2]}
WEAR = {"name": "wear", "values": [1, 2, 3]}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"unit": []}, "histories.unit: is empty"),
        ({"start_age": [1, 0, 0]}, "start_age[0]: is 1.0, so the row overlaps row 2 of unit 7"),
        ({"start_age": [2, 4, 0]}, "end_age[1]: is 4, not above"),
        ({"start_age": [2, -1, 0]}, "start_age[1]: is -1"),
        ({"end_age": [5, 4]}, "end_age: has 2 values"),
        ({"outcome": [1, 1, 1]}, "outcome[2]: is a failure, but unit 7 goes on in row 0"),
        ({"outcome": [1, 3, 2]}, "outcome[1]: is OUTCOME_FAILED_EARLIER"),
        ({"covariates": [WEAR, WEAR]}, "covariates[1].name: is 'wear', as in covariates[0]"),
        ({"covariates": [WEAR | {"name": ""}]}, "covariates[0].name: is empty"),
        ({"covariates": [WEAR | {"values": [1, np.nan, 3]}]}, "covariates[0].values[1]: is nan"),
        ({"covariates": [WEAR] * 101}, "covariates: has 101 columns"),
        ({"ridge": -1}, "histories.ridge: is -1"),
        ({"backward_selection": {"significance": 1}}, "backward_selection.significance: is 1"),
        ({"diagnostics": {"strata": 0}}, "diagnostics.strata: is 0"),
        ({"diagnostics": {"stratify_by": "oil"}}, "diagnostics.stratify_by: names no covariate"),
        ({"covariates": [WEAR], "process": {"interval": -1}}, "histories.process.interval: is -1"),
    ],
)
def test_bad_input_is_refused_by_place(api, change, words):
    assert words in api.refusal("FitModel", histories=SMALL | change)


def test_no_failures(api):
    message = api.refusal("FitModel", "FAILED_PRECONDITION", histories=SMALL | {"outcome": [2] * 3})
    assert "none of the 2 histories ends in failure" in message
