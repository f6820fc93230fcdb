import numpy as np
import pytest
from scipy import optimize, stats

from tests.support.api import warning_codes
from tests.support.wiener_fleet import generated_paths, varied_paths


def fit(api, paths, **options):
    return api.call("FitModel", wiener_paths={"failure_level": 20, **paths, **options})


def increments(paths):
    units = np.unique(paths["unit"]).size
    return (np.diff(paths[name].reshape(units, -1)) for name in ("age", "level"))


def p_values(response):
    return {test.name: test.p_value for test in response.wiener_degradation.tests}


def advice(response):
    return " ".join(warning.message for warning in response.warnings)


def test_pooled_estimates_are_the_closed_form_in_any_order_and_with_repeats(api):
    paths = varied_paths()
    elapsed, change = increments(paths)
    drift = change.sum() / elapsed.sum()
    volatility = np.sqrt(np.mean((change - drift * elapsed) ** 2 / elapsed))
    rows = np.random.default_rng(0).permutation(np.r_[0 : paths["age"].size, 3, 77])
    response = fit(api, {name: column[rows] for name, column in paths.items()})
    model, units = response.model.wiener_degradation, response.wiener_degradation.units
    assert (model.drift, model.volatility) == pytest.approx((drift, volatility))
    density = stats.norm.logpdf(change, drift * elapsed, volatility * np.sqrt(elapsed))
    assert response.log_likelihood == pytest.approx(density.sum())
    assert list(units.unit) == list(range(100, 140))
    assert list(units.drift) == pytest.approx(change.sum(axis=1) / elapsed.sum(axis=1))


@pytest.mark.parametrize("kind", ["drift", "variance", "drift_and_variance"])
def test_the_prior_maximises_the_multivariate_density(api, kind):
    paths = varied_paths(15, 8)
    response = fit(api, paths, prior=f"PRIOR_KIND_{kind.upper()}")
    model = response.model.wiener_degradation
    found = {field.name: value for field, value in getattr(model.prior, kind).ListFields()}

    def log_likelihood(mean=model.drift, weight=np.inf, shape=0, scale=0, sd=None, within=0):
        total = 0
        for elapsed, change in zip(*increments(paths), strict=True):
            own, shared = np.diag(elapsed), np.outer(elapsed, elapsed)
            if sd is None:
                spread = scale / shape * (own + shared / weight)
                law = stats.multivariate_t(mean * elapsed, spread, df=2 * shape)
            else:
                law = stats.multivariate_normal(mean * elapsed, within * own + sd**2 * shared)
            total += law.logpdf(change)
        return total

    if kind == "drift":
        found["within"] = optimize.minimize_scalar(
            lambda within: -log_likelihood(**found, within=within), bounds=(0.01, 2)
        ).x
    best = log_likelihood(**found)
    assert response.wiener_degradation.marginal_log_likelihood == pytest.approx(best)
    for name, value in found.items():
        assert all(log_likelihood(**found | {name: value * by}) < best for by in (0.99, 1.01))


def test_bounds_cover_the_true_prior(api):
    truth = {"drift": 1, "mean": 1, "weight": 4, "shape": 5, "scale": 1}
    covered = {name: [] for name in truth}
    for seed in range(100):
        for each in fit(api, varied_paths(100, seed=seed)).parameters:
            if (name := each.name.rpartition(".")[2]) in truth:
                covered[name].append(each.lower < truth[name] < each.upper)
    assert all(88 <= sum(hits) <= len(hits) == 100 for hits in covered.values())


def test_the_tests_hold_their_level_when_the_model_is_right(api):
    found = [p_values(fit(api, generated_paths(30, 6, seed=seed))) for seed in range(200)]
    assert len(found[0]) == 5
    for name in found[0]:
        assert 0.04 <= np.mean([each[name] < 0.1 for each in found]) <= 0.16, name


@pytest.mark.parametrize(("time", "size"), [(1, -1), (1e9, 1e-9), (1e-9, 1e12)])
def test_units_of_measure_direction_and_start_change_nothing(api, time, size):
    paths = varied_paths()
    plain = fit(api, paths).model.wiener_degradation.prior.drift_and_variance
    moved = paths | {"age": paths["age"] * time, "level": (paths["level"] - 50) * size}
    response = fit(api, moved, failure_level=-30 * size)
    model = response.model.wiener_degradation
    prior = model.prior.drift_and_variance
    assert model.initial_level == -50 * size
    assert not response.warnings
    rescaled = prior.mean * time / size, prior.weight / time, prior.scale * time / size**2
    assert rescaled == pytest.approx((plain.mean, plain.weight, plain.scale), rel=1e-4)


def test_exponential_growth_is_sent_to_the_log_scale(api):
    paths = generated_paths(drift=0.2, volatility=0.05)
    grown = paths | {"level": 2 * np.exp(paths["level"])}
    straight, logged = fit(api, grown), fit(api, grown, log_scale=True)
    assert "speeds up" in advice(straight)
    assert "Try log_scale" in advice(straight)
    assert "fit a degradation model" in advice(straight)
    assert "MODEL_MISMATCH" not in warning_codes(logged)
    assert logged.log_likelihood > straight.log_likelihood
    model = logged.model.wiener_degradation
    assert model.drift == pytest.approx(fit(api, paths).model.wiener_degradation.drift)
    assert (model.initial_level, model.failure_level, model.log_scale) == (2, 20, True)


def test_other_departures_are_named(api):
    paths, rng = generated_paths(), np.random.default_rng(1)
    level = paths["level"]
    jumps = (4 * (rng.random((40, 13)) < 0.1)).cumsum(axis=1).ravel()
    assert "measurement noise" in advice(fit(api, paths, level=rng.normal(level, 1)))
    assert "skewness" in advice(fit(api, paths, level=level + jumps))
    assert "slows" in advice(fit(api, paths, level=level + 5 * np.sqrt(paths["age"])))
    assert "MAY_NEVER_FAIL" in warning_codes(fit(api, paths, failure_level=-20))
    apart = generated_paths(drift=np.linspace(0.2, 2, 40))
    assert "learn too slowly" in advice(fit(api, apart, prior="PRIOR_KIND_DRIFT"))


def test_one_unit_and_identical_units_get_no_prior_unless_asked(api):
    one = generated_paths(1, 30)
    copies = {name: np.tile(one[name], 6) for name in one} | {"unit": np.repeat(range(6), 31)}
    for paths, code in ((one, "SPARSE_DATA"), (copies, "PARAMETER_AT_BOUND")):
        response = fit(api, paths)
        assert not response.model.wiener_degradation.HasField("prior")
        assert code in warning_codes(response)
    asked = fit(api, copies, prior="PRIOR_KIND_DRIFT_AND_VARIANCE")
    prior = asked.model.wiener_degradation.prior.drift_and_variance
    assert (prior.weight, prior.shape) == pytest.approx((6 * one["age"][-1], 90))


def test_a_missing_start_is_given_or_traced_back(api):
    paths = generated_paths()
    late = {name: column[paths["age"] > 0] for name, column in paths.items()}
    assert fit(api, late, initial_level=0).model.identity.id == fit(api, paths).model.identity.id
    traced = fit(api, late, level=late["level"] + 3)
    assert traced.model.wiener_degradation.initial_level == pytest.approx(3, abs=0.3)
    assert "FILLED_GAP" in warning_codes(traced)


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"failure_level": None}, "INVALID_ARGUMENT", "failure_level: is missing"),
        ({"failure_level": 0}, "INVALID_ARGUMENT", "failure_level: is 0, the same"),
        ({"age": [0, 1, 1]}, "INVALID_ARGUMENT", "level[2]: is 3, but"),
        ({"age": [0, -1, 2]}, "INVALID_ARGUMENT", "age[1]"),
        ({"level": [0, np.nan, 2]}, "INVALID_ARGUMENT", "level[1]"),
        ({"level": [0, 1]}, "INVALID_ARGUMENT", "level: has 2 values"),
        ({"log_scale": True}, "INVALID_ARGUMENT", "level[0]: is 0, which has no logarithm"),
        ({"prior": 9}, "INVALID_ARGUMENT", "prior: is 9"),
        ({"unit": [1, 2, 3]}, "FAILED_PRECONDITION", "age: gives 0 of the 2"),
        ({"level": [0.1, 0.2, 0.3]}, "FAILED_PRECONDITION", "level: moves at one steady rate"),
        ({"prior": "PRIOR_KIND_DRIFT"}, "FAILED_PRECONDITION", "prior: only one unit"),
    ],
)
def test_refusals_name_the_field(api, change, status, words):
    paths = {"unit": [1, 1, 1], "age": [0, 1, 2], "level": [0, 1, 3], "failure_level": 9}
    assert f"wiener_paths.{words}" in api.refusal("FitModel", status, wiener_paths=paths | change)
