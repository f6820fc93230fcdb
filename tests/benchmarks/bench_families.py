"""Each family's fit to right-censored data: small ones in no-op calls, large ones beside peers.

At 1,000 rows no peer may reach a higher likelihood, nor may any that is timed on the large data.
"""

import statistics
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
    # surpyval refuses to maximise a uniform likelihood with censoring.
    "uniform": (classic.Uniform(10, 70), None, None, None, "uniform"),
    "beta": (further.Beta(2, 4, 1), "Beta", None, None, "beta"),
    "geometric": (counts.Geometric(0.15), "Geometric", None, None, None),
    "poisson": (counts.Poisson(30), "Poisson", None, None, None),
}
# Over ten times slower than the fastest peer on small data, and too slow to wait for on large.
FAR_BEHIND = {("beta", "surpyval")}
# The only other peer takes 12 seconds for 100,000 rows.
LARGE_ROWS = {"beta": 10_000}
TURNS, SECONDS_PER_TURN = 3, 0.04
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
    for is_large in (False, True):
        for family in FAMILIES:
            rows = LARGE_ROWS.get(family, 100_000) if is_large else 1_000
            with warnings.catch_warnings(action="ignore"):  # Peers warn freely.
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

    reached = ours(age, failed).log_likelihood
    works, times = {"ours": on_turned_rows(ours)}, {"ours": []}
    for (peer, fit), name in zip(PEERS.items(), names, strict=True):
        if name is None or (rows > 1_000 and (family, peer) in FAR_BEHIND):
            continue
        start = time.perf_counter()
        likelihood = fit(name, age, failed)
        works[peer], times[peer] = on_turned_rows(partial(fit, name)), [time.perf_counter() - start]
        theirs = likelihood()
        assert not theirs > reached + 1e-9 * abs(reached), (family, peer, theirs, reached)
    name = f"{family.replace('_', '-').capitalize()} fit, {rows:,} rows"
    if rows == 1_000:
        bench.against_floor(name, works["ours"], at_most=5)
        return
    race(works, times)
    own = statistics.median(times.pop("ours"))
    best, peer = min((statistics.median(taken), peer) for peer, taken in times.items())
    result = f"{best / own:.1f} times as fast"
    bench.report(name, own, peer, best, result, 5, best >= 5 * own)


def race(works, times):
    """Adds to `times` in turns. Only a peer that could be the fastest is timed again."""
    for turn in range(TURNS):
        least = {peer: min(taken) for peer, taken in times.items() if peer != "ours"}
        # A first run may have paid for imports. One that takes seconds is its own measure.
        patience = min(2 * min(least.values()) + (0.2 if turn == 0 else 0), 1)
        for name in ["ours", *(peer for peer in least if least[peer] < patience)]:
            end = time.perf_counter() + SECONDS_PER_TURN
            while (start := time.perf_counter()) < end:
                works[name](len(times[name]) + 1)
                times[name].append(time.perf_counter() - start)
