"""The best age limit, against the closed forms of the common laws."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from wearline_service.distributions.classic import Gamma, Lognormal, Weibull
from wearline_service.lifetimes.control.age_limit import AgeSchedule
from wearline_service.lifetimes.control.optimum import optimise
from wearline_service.policies.cycle import Costs
from wearline_service.policies.terms import Terms


# Each gives our law, SciPy's, and the share of the mean life that failures by an age make up.
def weibull(shape, unit):
    def share(age):
        return special.gammainc(1 + 1 / shape, (age / unit) ** shape)

    return Weibull(shape, unit), stats.weibull_min(shape, scale=unit), share


def gamma(shape, unit):
    larger = stats.gamma(shape + 1, scale=unit)
    return Gamma(shape, 1 / unit), stats.gamma(shape, scale=unit), larger.cdf


def lognormal(shape, unit):
    larger = stats.lognorm(1 / shape, scale=unit * math.exp(shape**-2))
    return Lognormal(math.log(unit), 1 / shape), stats.lognorm(1 / shape, scale=unit), larger.cdf


@pytest.mark.parametrize("family", [weibull, gamma, lognormal])
@pytest.mark.parametrize("seed", range(12))
@np.errstate(all="ignore")
def test_the_hazard_at_the_limit_meets_the_cost_rate(family, seed):
    random = np.random.default_rng(seed)
    life, peer, share = family(10 ** random.uniform(0.4, 2.3), 10 ** random.uniform(-9, 9))
    planned = 10 ** random.uniform(-6, 6)
    extra = planned * 10 ** random.uniform(0.7, 6)

    def cost_rate(age):
        return (planned + extra * peer.cdf(age)) / (age * peer.sf(age) + peer.mean() * share(age))

    def slope(age):
        return extra * peer.pdf(age) / peer.sf(age) / cost_rate(age) - 1

    best = optimize.brentq(slope, peer.ppf(1e-12), peer.ppf(0.6), xtol=1e-30)
    age, optimum = optimise(AgeSchedule(life, Terms(Costs(planned, planned + extra))))
    assert age == pytest.approx(best, rel=1e-5, abs=0)
    assert optimum.best.performance.cost == pytest.approx(cost_rate(best), rel=1e-9, abs=0)
    near = cost_rate(np.array(optimum.near_optimal)) / cost_rate(best)
    assert near == pytest.approx(1.01, abs=1e-4)
