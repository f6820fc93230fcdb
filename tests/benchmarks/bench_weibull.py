"""The Weibull fit and the age limit, from the client's arrays to its answer."""

import lifelines
import numpy as np
import surpyval
from relife.lifetime_models import Weibull
from scipy import stats

from wearline import v1


def _lives(rows):
    random = np.random.default_rng(0)
    life, watched = 1000 * random.weibull(2.5, rows), random.uniform(0, 2500, rows)
    seen = np.minimum(life, watched)
    return lambda index: seen * (1 + index * 1e-4), life <= watched


def bench_small_weibull_fit(bench):
    age, failed = _lives(1000)
    bench.against_floor(
        "Weibull fit, 1,000 rows",
        lambda i: bench.client.fit_lifetimes(age=age(i), failed=failed, family="weibull"),
        at_most=2,
    )


def bench_large_weibull_fit(bench):
    rows = 100_000
    age, failed = _lives(rows)
    peers = {
        "surpyval": lambda i: surpyval.Weibull.fit(age(i), c=1 - failed),
        "lifelines": lambda i: lifelines.WeibullFitter().fit(age(i), failed),
        "relife": lambda i: Weibull().fit(age(i), failed, np.zeros(rows)),
        "scipy": lambda i: stats.weibull_min.fit(
            stats.CensoredData.right_censored(age(i), ~failed), floc=0
        ),
    }
    bench.against_peers(
        f"Weibull fit, {rows:,} rows",
        lambda i: bench.client.fit_lifetimes(age=age(i), failed=failed, family="weibull"),
        peers,
        at_least=30,
    )


def bench_age_limit(bench):
    def ours(index):
        life = v1.Weibull(shape=2.5, scale=1000 + index)
        return bench.client.optimize_policy(life, preventive_cost=1, corrective_cost=5)

    bench.against_floor("One age limit", ours, at_most=2)
