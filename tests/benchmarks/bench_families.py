"""Each family's fit to right-censored data, beside every peer that fits it."""

import time
import warnings
from functools import partial

import lifelines
import numpy as np
import surpyval
from relife import lifetime_models
from scipy import stats

from wearline_service.distributions import classic, counts, further

# The law of the data, then the family's name in surpyval, lifelines, relife and SciPy.
FAMILIES = {
    "exponential": (
        classic.Exponential(0.02),
        "Exponential",
        "Exponential",
        "Exponential",
        "expon",
    ),
    "lognormal": (classic.Lognormal(3, 0.7), "LogNormal", "LogNormal", None, "lognorm"),
    "gamma": (classic.Gamma(3, 0.1), "Gamma", None, "Gamma", "gamma"),
    "log_logistic": (
        further.LogLogistic(3, 40),
        "LogLogistic",
        "LogLogistic",
        "LogLogistic",
        "fisk",
    ),
    "gompertz": (further.Gompertz(0.1, 0.05), None, None, "Gompertz", "gompertz"),
    "normal": (classic.Normal(100, 10), "Normal", None, None, "norm"),
    "uniform": (classic.Uniform(10, 70), "Uniform", None, None, "uniform"),
    "beta": (further.Beta(2, 4, 1), "Beta", None, None, "beta"),
    "geometric": (counts.Geometric(0.15), "Geometric", None, None, None),
    "poisson": (counts.Poisson(30), "Poisson", None, None, None),
}
# Over ten times slower than the fastest peer on small data, and too slow to wait for on large.
FAR_BEHIND = {("beta", "surpyval")}
HELD_IN_SCIPY = {"norm": {}, "uniform": {}, "beta": {"floc": 0, "fscale": 1}}


# Each of these fits, and returns a function that gives the log-likelihood reached.
def by_surpyval(name, age, failed):
    model = getattr(surpyval, name).fit(age, c=1 - failed)
    return lambda: -model.neg_ll()


def by_lifelines(name, age, failed):
    model = getattr(lifelines, f"{name}Fitter")().fit(age, failed)
    return lambda: model.log_likelihood_


def by_relife(name, age, failed):
    # Without entry ages relife compares every row with every other.
    model = getattr(lifetime_models, name)().fit(age, failed, np.zeros(age.size))
    return lambda: np.log(model.hf(age[failed])).sum() - model.chf(age).sum()


def by_scipy(name, age, failed):
    family, data = getattr(stats, name), stats.CensoredData.right_censored(age, ~failed)
    found = family.fit(data, **HELD_IN_SCIPY.get(name, {"floc": 0}))
    return lambda: (
        family.logpdf(age[failed], *found).sum() + family.logsf(age[~failed], *found).sum()
    )


PEERS = {"surpyval": by_surpyval, "lifelines": by_lifelines, "relife": by_relife, "scipy": by_scipy}


def bench_family_fits(bench):
    for rows in (1_000, 100_000):
        for family in FAMILIES:
            compare(bench, family, rows)


def compare(bench, family, rows):
    law, *names = FAMILIES[family]
    random = np.random.default_rng(0)
    with np.errstate(divide="ignore"):
        life, watched = law.sample(random, rows), law.quantile(random.random(rows) ** 0.5)
    age, failed = np.minimum(life, watched), life <= watched

    def on_turned_rows(fit):
        return lambda index: fit(np.roll(age, index), np.roll(failed, index))

    def ours(age, failed):
        return bench.client.fit_lifetimes(age=age, failed=failed, family=family)

    reached, peers, seconds = ours(age, failed).log_likelihood, {}, {}
    for (peer, fit), name in zip(PEERS.items(), names, strict=True):
        if name is None or (rows > 1_000 and (family, peer) in FAR_BEHIND):
            continue
        start = time.perf_counter()
        try:
            with warnings.catch_warnings(action="ignore"):
                theirs = fit(name, age, failed)()
        except ValueError as error:
            print(f"{peer} does not fit these {family} data: {error}")
            continue
        assert not theirs > reached + 1e-9 * abs(reached), (family, peer, theirs, reached)
        peers[peer] = on_turned_rows(partial(fit, name))
        seconds[peer] = time.perf_counter() - start
    # Only a peer that could be the fastest is worth timing again.
    patience = 3 * min(seconds.values()) + 0.2
    peers = {peer: work for peer, work in peers.items() if seconds[peer] < patience}
    bench.against_peers(f"{family} fit, {rows:,} rows", on_turned_rows(ours), peers, at_least=5)
