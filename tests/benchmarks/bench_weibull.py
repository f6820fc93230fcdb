"""The Weibull fit and the age limit, from the client's arrays to its answer."""

import lifelines
import numpy as np
import surpyval
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from scipy import stats

from wearline import v1


def bench_weibull_fit(bench):
    for rows, target in ((1_000, 20), (100_000, 25)):
        compare_fits(bench, rows, target)


def compare_fits(bench, rows, target):
    random = np.random.default_rng(0)
    life, watched = 1000 * random.weibull(2.5, rows), random.uniform(0, 2500, rows)
    failed, seen = life <= watched, np.minimum(life, watched)

    def age(index):
        return seen * (1 + index * 1e-4)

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
        at_least=target,
    )


def bench_age_limit(bench):
    def ours(index):
        life = v1.Weibull(shape=2.5, scale=1000 + index)
        return bench.client.optimize_policy(life, preventive_cost=1, corrective_cost=5)

    def relife(index):
        policy = AgeReplacementPolicy(Weibull(shape=2.5, rate=1 / (1000 + index)))
        return policy.compute_optimal_ar(cp=1, cf=5)

    bench.against_peers("One age limit", ours, {"relife": relife}, at_least=25)
