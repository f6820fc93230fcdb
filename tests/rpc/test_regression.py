"""Lifetime regression, against SciPy, lifelines, the lifetime kind and closed forms."""

import numpy as np
import pandas as pd
import pytest
from lifelines import LogNormalAFTFitter
from scipy import optimize, stats

import wearline

COSTS = {"preventive_cost": 1, "corrective_cost": 6}
LAWS = {
    "weibull": lambda spread, scale: stats.weibull_min(1 / spread, scale=scale),
    "lognormal": lambda spread, scale: stats.lognorm(spread, scale=scale),
    "log_logistic": lambda spread, scale: stats.fisk(1 / spread, scale=scale),
    "exponential": lambda spread, scale: stats.expon(scale=scale),
}


def records(seed, size=120):
    """Exact, surviving, found failed and interval rows, some late and some counted twice."""
    random = np.random.default_rng(seed)
    load, maker = random.uniform(1, 3, size), random.choice(["A", "B"], size, p=[0.7, 0.3])
    life = 100 * load**-1.2 * np.where(maker == "B", 1.5, 1) * random.weibull(2, size)
    form = random.integers(4, size=size)
    entry = np.where((random.random(size) < 0.3) & (form != 2), life / 4, 0)
    columns = {
        "age": life * np.array([1, 0.8, 1.5, 1.2])[form],
        "outcome": np.array(["failed", "survived", "failed_earlier", "failed_earlier"])[form],
        "last_seen_age": np.where(form == 3, 0.7 * life, 0),
    }
    columns |= {"entry_age": entry, "count": random.integers(1, 3, size)}
    return columns, {"load": load, "maker": maker}


@pytest.mark.parametrize(("seed", "family"), list(enumerate(LAWS)))
def test_the_fit_is_scipys_best_from_many_starts(client, seed, family):
    table, covariates = records(seed)
    terms = np.array([np.ones(120), -np.log(covariates["load"]), covariates["maker"] == "B"])

    def loss(point):
        law, age = LAWS[family](np.exp(point[0]), np.exp(point[1:] @ terms)), table["age"]
        within = law.sf(np.maximum(table["last_seen_age"], table["entry_age"])) - law.sf(age)
        each = np.select(
            [table["outcome"] == "failed", table["outcome"] == "survived"],
            [law.logpdf(age), law.logsf(age)],
            np.log(np.maximum(within, 1e-300)),
        )
        return -table["count"] @ (each - law.logsf(table["entry_age"]))

    starts = np.random.default_rng(0).normal([0, 4.5, 1, 0], 0.4, (3, 4))
    with np.errstate(all="ignore"):
        best = min((optimize.minimize(loss, start) for start in starts), key=lambda it: it.fun)
    fit = client.fit_covariate_lifetimes(
        **table, covariates=covariates, relations={"load": "inverse_power"}, family=family
    )
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert list(fit.coefficients) == ["load", "maker=B (against A)"]
    assert [it.value for it in fit.coefficients.values()] == pytest.approx(best.x[2:], abs=1e-4)
    assert not fit.warnings


def test_an_accelerated_test_gives_lifelines_bounds_at_the_use_temperature(client):
    random = np.random.default_rng(0)
    heat = np.repeat([60.0, 80, 100], 40)
    term = 11604.5 / (heat + 273.15) - 11604.5 / 313.15
    life = np.exp(10 + 0.7 * term + 0.8 * random.normal(size=120))
    table = pd.DataFrame({"age": np.minimum(life, 4000), "failed": life < 4000, "term": term})
    peer = LogNormalAFTFitter().fit(table, "age", "failed").summary.loc["mu_"]
    for relation, degrees in {
        "celsius": (1, 0),
        "kelvin": (1, 273.15),
        "fahrenheit": (1.8, 32),
    }.items():
        fit = client.fit_covariate_lifetimes(
            age=table.age,
            failed=table.failed,
            covariates={"heat": np.polyval(degrees, heat)},
            relations={"heat": f"arrhenius_{relation}"},
            use_values={"heat": np.polyval(degrees, 40)},
            family="lognormal",
        )
        for own, row in ((fit.coefficients["heat"], "term"), (fit.parameters["mu"], "Intercept")):
            expected = peer.loc[row, ["coef", "se(coef)"]].tolist()
            assert [own.value, own.standard_error] == pytest.approx(expected, rel=1e-3)
        ends = np.exp(peer.loc["Intercept", ["coef lower 95%", "coef upper 95%"]].tolist())
        assert [fit.figures.b50.lower, fit.figures.b50.upper] == pytest.approx(ends, rel=2e-3)
        assert fit.model.lifetime_regression.life_factors == [1]


def test_many_rows_give_the_fit_of_their_counts(client):
    table, covariates = records(0)
    covariates["maker"][1:] = np.where(np.arange(119) < 3, "B", "A")
    many = {name: np.tile(column, 150) for name, column in table.items()}
    fit = client.fit_covariate_lifetimes(
        **many, covariates={name: np.tile(column, 150) for name, column in covariates.items()}
    )
    few = client.fit_covariate_lifetimes(**table, covariates=covariates)
    assert fit.log_likelihood == pytest.approx(150 * few.log_likelihood, abs=1e-5)


def two_duties():
    life = {"weibull": {"shape": 3, "scale": 100}}
    covariates = [{"name": "hard", "coefficient": np.log(0.5)}]
    regression = {"reference_life": life, "covariates": covariates}
    return wearline.v1.Model(
        lifetime_regression=regression | {"life_factors": [1, 0.5], "shares": [0.5, 0.5]}
    )


def test_each_unit_has_the_policy_and_the_forecast_of_its_own_law(client):
    best = client.optimize_policy(two_duties(), **COSTS)
    assert best.cost_rate < best.age_limit.cost_rate
    units = client.update_posterior(
        two_duties(),
        policy=best,
        unit=["easy", "hard"],
        age=[0, 0],
        covariates={"hard": [0, 1]},
        current_age={"easy": 15, "hard": 15},
    )
    for unit, scale in zip(units, (100, 50), strict=True):
        law = wearline.v1.Weibull(shape=3, scale=scale)
        limit = client.optimize_policy(law, **COSTS).replacement_age
        assert unit.decision.due_in == pytest.approx(limit - 15)
        median = scale * (np.log(2) + (15 / scale) ** 3) ** (1 / 3) - 15
        assert unit.remaining_life.median == pytest.approx(median)
        ids, calendar = range(200), {"period": 40, "periods": 4}
        conditions = dict.fromkeys(ids, unit.condition)
        own = client.forecast_fleet(two_duties(), conditions=conditions, **calendar, **COSTS)
        exact = client.forecast_fleet(law, age=[15] * 200, **calendar, **COSTS)
        for need in ("failures", "planned_replacements", "spend"):
            expected = getattr(exact, need).expected
            assert getattr(own, need).expected == pytest.approx(expected, rel=0.03)
        assert own.risks == pytest.approx(exact.risks)
        assert own.costs_saved == pytest.approx(exact.costs_saved)


def test_a_discounted_price_is_that_of_a_simulation(client):
    best = client.optimize_policy(two_duties(), discount_rate=0.01, **COSTS)
    found = client.evaluate_policy(two_duties(), best, discount_rate=0.01, simulate=True, **COSTS)
    simulated = found.simulated.discounted_cost
    assert simulated.value == pytest.approx(best.discounted_cost, abs=3 * simulated.standard_error)


def test_a_change_of_duty_counts_from_its_age(client):
    (unit,) = client.update_posterior(
        two_duties(), age=[5, 20, 30], covariates={"hard": [1, 0, 1]}, current_age={"0": 35}
    )
    used = 20 * 2 + 10 + 5 * 2
    assert unit.remaining_life.median == pytest.approx(
        (100 * (np.log(2) + (used / 100) ** 3) ** (1 / 3) - used) / 2
    )


def test_a_group_without_failures_is_named_and_a_copy_is_dropped(client):
    table = {"age": [3, 5, 8, 9, 14, 20, 7, 11], "failed": [1, 1, 1, 0, 1, 1, 0, 0]}
    load = [1, 3, 2, 5, 4, 2, 1, 2]
    with pytest.raises(wearline.FailedPreconditionError, match=r"site=b.*no finite estimate"):
        client.fit_covariate_lifetimes(**table, covariates={"load": load, "site": list("aaaaaabb")})
    fit = client.fit_covariate_lifetimes(**table, covariates={"load": load, "copy": load})
    assert list(fit.coefficients) == ["load"]
    assert any("'copy'" in it.message for it in fit.warnings if it.code == "dropped_column")


def test_a_level_that_the_model_lacks_is_refused(client):
    table, covariates = records(0)
    fit = client.fit_covariate_lifetimes(**table, covariates=covariates)
    with pytest.raises(wearline.InvalidArgumentError, match=r"\['maker'\]\[1\].*knows: A, B"):
        client.update_posterior(fit, age=[0, 1], covariates={"load": [1, 1], "maker": ["b", "C"]})
