import warnings

import lifelines
import numpy as np
import pytest
import surpyval
from scipy import optimize, stats

from wearline_service.lifetimes import empirical
from wearline_service.lifetimes.records import Records, checked_records


def late_entries(rows=300):
    random = np.random.default_rng(1)
    entry = random.integers(0, 30, rows) * (random.random(rows) < 0.5)
    age = entry + np.ceil(50 * random.weibull(2, rows))
    return Records(age, random.random(rows) < 0.7, entry * 1.0, random.integers(1, 4, rows) * 1.0)


def test_kaplan_meier_and_nelson_aalen_agree_with_lifelines():
    records = late_entries()
    table = empirical.risk_table(records)
    data = {"entry": records.entry_age, "weights": records.count}
    with warnings.catch_warnings(action="ignore"):
        survival = lifelines.KaplanMeierFitter().fit(records.age, records.failed, **data)
        hazard = lifelines.NelsonAalenFitter(nelson_aalen_smoothing=False)
        hazard.fit(records.age, records.failed, **data)
    ours = empirical.kaplan_meier(table, 0.95)
    assert ours.value == pytest.approx(survival.predict(table.age).to_numpy())
    bounds = survival.confidence_interval_.loc[table.age].to_numpy()
    assert np.c_[ours.lower, ours.upper][:-1] == pytest.approx(bounds[:-1])
    cumulative = empirical.nelson_aalen(table, 0.95).value
    assert cumulative == pytest.approx(hazard.predict(table.age).to_numpy())


def test_turnbull_of_narrow_intervals_is_kaplan_meier():
    exact = late_entries()
    never = np.zeros_like(exact.failed)
    narrow = Records(exact.age, never, exact.entry_age, exact.count, exact.failed, exact.age - 0.5)
    expected = empirical.risk_table(exact).survival
    assert empirical.risk_table(narrow).survival == pytest.approx(expected, abs=1e-8)


def overlapping_intervals(truncated):
    random = np.random.default_rng(2)
    entry = random.integers(0, 4, 200) * float(truncated)
    life = 10 * ((entry / 10) ** 2 + random.standard_exponential(200)) ** 0.5
    low = np.maximum(np.floor(life) - random.integers(0, 3, 200), entry)
    high = np.ceil(life) + random.integers(0, 3, 200)
    records = checked_records(high, high < 0, entry, None, high > 0, low)
    return empirical.risk_table(records), entry, low, high


def test_turnbull_maximises_the_likelihood():
    table, _, low, high = overlapping_intervals(truncated=False)
    ages = np.unique(high)
    inside = (low[:, None] < ages) & (ages <= high[:, None])
    best = optimize.minimize(
        lambda mass: mass.sum() - np.log(inside @ mass).mean(),
        np.full(ages.size, 1 / ages.size),
        bounds=[(1e-12, 1)] * ages.size,
        method="SLSQP",
        tol=1e-14,
    )
    expected = 1 - np.cumsum(best.x)[np.searchsorted(ages, table.age)]
    assert table.converged
    assert table.survival == pytest.approx(expected, abs=1e-5)


def test_truncated_turnbull_agrees_with_surpyval():
    table, entry, low, high = overlapping_intervals(truncated=True)
    with warnings.catch_warnings(action="ignore"):
        peer = surpyval.Turnbull.fit(
            xl=low, xr=high, tl=entry, turnbull_estimator="Kaplan-Meier", max_iter=20_000
        )
    assert table.survival == pytest.approx(peer.sf(table.age), abs=1e-4)


def test_a_long_table_is_thinned_and_follows_the_data():
    age = np.random.default_rng(3).weibull(2, 30_000)
    life = empirical.tabulated_estimate(Records(age, age > 0))
    ages = np.array([0.3, 1.0, 2.0])
    assert len(life.age) == 10_000
    assert life.survival(ages) == pytest.approx(stats.ecdf(age).sf.evaluate(ages), abs=2e-4)
