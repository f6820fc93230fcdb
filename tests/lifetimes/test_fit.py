import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from wearline_service.distributions import bathtub, classic, counts, further
from wearline_service.lifetimes.fitting.bounds import estimates
from wearline_service.lifetimes.fitting.families import COUNTS, parameter_names
from wearline_service.lifetimes.fitting.fit import fit_best, fit_family
from wearline_service.lifetimes.records import checked_records

LAWS = {
    "exponential": classic.Exponential(0.02),
    "weibull": classic.Weibull(2.2, 50),
    "lognormal": classic.Lognormal(3, 0.7),
    "gamma": classic.Gamma(3, 0.1),
    "log_logistic": further.LogLogistic(3, 40),
    "gompertz": further.Gompertz(0.1, 0.05),
    "normal": classic.Normal(100, 10),
    "uniform": classic.Uniform(10, 70),
    "beta": further.Beta(2, 4, 1),
    "modified_weibull": bathtub.ModifiedWeibull(0.6, 300, 0.03),
    "hjorth": bathtub.Hjorth(0.001, 0.1, 0.5),
    "additive_weibull": bathtub.AdditiveWeibull(0.6, 200, 5, 60),
    "geometric": counts.Geometric(0.15),
    "poisson": counts.Poisson(12),
    "negative_binomial": counts.NegativeBinomial(20, 0.15),
}
CONTINUOUS = [family for family in LAWS if family not in COUNTS | {"beta"}]


@pytest.fixture(autouse=True)
def quiet_tails():
    with np.errstate(all="ignore"):
        yield


def censored(law, size, seed):
    random = np.random.default_rng(seed)
    life, watched = law.sample(random, size), 1.3 * law.sample(random, size)
    return checked_records(np.minimum(life, watched), life <= watched)


def mixed(law, size, seed=0):
    """Exact, right, left and interval censored rows, with late entries and counts."""
    random = np.random.default_rng(seed)
    life = law.sample(random, size)
    visits = law.quantile(np.array([0.1, 0.3, 0.55, 0.85]))
    entry = visits[0] * (random.random(size) < 0.3)
    life, entry = life[life > entry], entry[life > entry]
    survived = life > np.where(random.random(life.size) < 0.5, visits[-1], np.inf)
    earlier = (life <= visits[-1]) & (random.random(life.size) < 0.4)
    edges, slot = np.concatenate([[0], visits, [0]]), np.searchsorted(visits, life)
    age = np.where(survived, visits[-1], np.where(earlier, edges[slot + 1], life))
    count = random.integers(1, 3, life.size).astype(float)
    return checked_records(age, ~survived & ~earlier, entry, count, earlier, edges[slot] * earlier)


def log_likelihood(law, records):
    alive = law.survival(records.age)
    chance = np.where(records.failed, law.density(records.age), alive)
    chance = np.where(records.failed_earlier, law.survival(records.last_seen_age) - alive, chance)
    entered = np.where(records.entry_age > 0, law.survival(records.entry_age), 1)
    return np.log(chance / entered) @ records.count


@pytest.mark.parametrize("size", [400, 6000])
@pytest.mark.parametrize("family", LAWS)
def test_every_family_reaches_the_maximum_of_the_conditional_likelihood(family, size):
    records = mixed(LAWS[family], size)
    if family in COUNTS:  # A first interval takes in a count of 0, so leave those rows out.
        records = records.select(~records.failed_earlier | (records.last_seen_age > 0))
    best = fit_family(family, records)
    names = [name for name in parameter_names(family) if name != "upper"]
    values = np.array([getattr(best.life, name) for name in names])

    def at(moves):
        moved = dict(zip(names, values * (1 + moves), strict=True))
        return log_likelihood(replace(best.life, **moved), records)

    assert best.log_likelihood == pytest.approx(at(0), abs=1e-5)
    assert best.log_likelihood >= log_likelihood(LAWS[family], records)
    axes = 3e-4 * np.eye(len(names))
    assert not any(at(move) > at(0) for move in (*axes, *-axes))
    if family != "uniform":
        hessian = [[at(i + j) - at(i - j) - at(j - i) + at(-i - j) for i in axes] for j in axes]
        covariance = np.linalg.inv(-np.array(hessian) / 36e-8) * np.outer(values, values)
        assert best.covariance == pytest.approx(covariance, rel=0.01)


@pytest.mark.parametrize("source", CONTINUOUS)
def test_a_family_never_fits_worse_than_one_it_contains(source):
    records = censored(LAWS[source], 60, 3)
    contains = {
        "exponential": ("weibull", "gamma", "gompertz", "hjorth"),
        "weibull": ("modified_weibull", "additive_weibull"),
    }
    for inner, outers in contains.items():
        least = fit_family(inner, records).log_likelihood - 1e-6
        for outer in outers:
            assert fit_family(outer, records).log_likelihood >= least, outer


def test_a_negative_binomial_fits_even_counts_as_well_as_a_poisson():
    records = checked_records(np.array([4.0, 5, 5, 6, 5, 4]), np.ones(6, dtype=bool))
    plain, wider = (fit_family(name, records) for name in ("poisson", "negative_binomial"))
    assert plain.life.mean == pytest.approx(records.age.mean())
    assert wider.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-5)


@pytest.mark.parametrize("unit", [1e-7, 3.2e7])
def test_the_time_unit_changes_no_ranking(unit):
    records = censored(LAWS["gamma"], 150, 1)
    plain = fit_best(records, CONTINUOUS).fits
    scaled = fit_best(replace(records, age=records.age * unit), CONTINUOUS).fits
    assert [each.family for each in scaled] == [each.family for each in plain]
    shifted = [each.log_likelihood + records.failures * math.log(unit) for each in scaled]
    assert shifted == pytest.approx([each.log_likelihood for each in plain], abs=1e-5)


@pytest.mark.parametrize(
    ("family", "profile", "trials"),
    [
        ("weibull", False, 400),
        ("gamma", False, 300),
        ("lognormal", False, 400),
        ("weibull", True, 150),
    ],
)
def test_bounds_cover_the_truth_at_their_stated_rate(family, profile, trials):
    law = LAWS[family]

    def covered(seed):
        found = estimates(fit_family(family, censored(law, 80, seed)), 0.95, profile=profile)
        return [each.lower < getattr(law, each.name) < each.upper for each in found]

    rates = np.mean([covered(seed) for seed in range(trials)], axis=0)
    assert rates == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / trials))


def test_profile_bounds_are_where_the_likelihood_has_fallen_by_half_of_chi_squared():
    records = mixed(LAWS["gamma"], 40)
    best = fit_family("gamma", records)
    shape = estimates(best, 0.95, profile=True)[0]
    for end in (shape.lower, shape.upper):
        held = optimize.minimize_scalar(
            lambda rate, end=end: -log_likelihood(classic.Gamma(end, rate), records),
            bounds=(0.01, 0.4),
        )
        assert 2 * (best.log_likelihood + held.fun) == pytest.approx(3.841459, abs=1e-3)
