"""Bootstrap tests of fit. Our call gives three tests and every curve; the peer's gives one test."""

import numpy as np
from scipy import stats

_PEERS = {
    "weibull": stats.weibull_min(2.5, scale=1000),
    "gamma": stats.gamma(3, scale=300),
    "lognormal": stats.lognorm(0.5, scale=1000),
    "exponential": stats.expon(scale=1000),
    "normal": stats.norm(1000, 150),
}
# SciPy has closed forms for the others. A twentieth of its time would be only a few no-op calls.
_TARGETS = {"weibull": 20, "gamma": 20}


def bench_goodness_of_fit(bench):
    for family, law in _PEERS.items():
        compare_tests(bench, family, law)


def compare_tests(bench, family, law):
    ages, failed = law.rvs(200, random_state=0), np.ones(200, dtype=bool)
    known = {} if family == "normal" else {"loc": 0}

    def ours(index):
        age = ages * (1 + index * 1e-4)
        return bench.client.fit_lifetimes(age=age, failed=failed, family=family, replicates=1000)

    def scipy(index):
        age = ages * (1 + index * 1e-4)
        return stats.goodness_of_fit(law.dist, age, known_params=known, n_mc_samples=1000, rng=0)

    name = f"Bootstrap test, {family.replace('weibull', 'Weibull')}, 1,000 replicates of 200 rows"
    bench.against_peers(name, ours, {"scipy": scipy}, at_least=_TARGETS.get(family))
