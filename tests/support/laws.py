"""One or more laws of every family, each beside an independent implementation."""

import numpy as np
from scipy import stats

from tests.support.peers import BySurvival, by_hazard, by_matrix_exponential
from wearline import v1
from wearline_service.rpc.laws import read_law

LAWS = {
    "exponential": ({"exponential": {"rate": 0.2}}, stats.expon(scale=5)),
    "weibull": ({"weibull": {"shape": 2.5, "scale": 30}}, stats.weibull_min(2.5, scale=30)),
    "early weibull": ({"weibull": {"shape": 0.4, "scale": 9}}, stats.weibull_min(0.4, scale=9)),
    "lognormal": ({"lognormal": {"mu": 0, "sigma": 0.5}}, stats.lognorm(0.5)),
    "gamma": ({"gamma": {"shape": 4, "rate": 0.5}}, stats.gamma(4, scale=2)),
    "early gamma": ({"gamma": {"shape": 0.3, "rate": 0.1}}, stats.gamma(0.3, scale=10)),
    "normal": ({"normal": {"mean": 6, "sd": 4}}, stats.truncnorm(-1.5, 1e3, loc=6, scale=4)),
    "uniform": ({"uniform": {"low": 3, "high": 11}}, stats.uniform(3, 8)),
    "first passage": (
        {"first_passage": {"gap": 10, "drift": 2, "volatility": 1}},
        stats.invgauss(5 / 100, scale=100),
    ),
    "log-logistic": ({"log_logistic": {"shape": 3, "scale": 7}}, stats.fisk(3, scale=7)),
    "gompertz": ({"gompertz": {"shape": 0.05, "rate": 0.25}}, stats.gompertz(0.05, scale=4)),
    "beta": ({"beta": {"alpha": 2.5, "beta": 1.5, "upper": 9}}, stats.beta(2.5, 1.5, scale=9)),
}
_WEIBULL, _GAMMA = LAWS["weibull"][1], LAWS["gamma"][1]

# Continuous laws whose peers are slow, and cannot draw samples.
OTHER_LAWS = {
    "modified weibull": (
        {"modified_weibull": {"shape": 0.6, "scale": 200, "growth": 0.1}},
        by_hazard(
            lambda t: (t / 200) ** 0.6 * np.exp(0.1 * t),
            lambda t: (0.6 / t + 0.1) * (t / 200) ** 0.6 * np.exp(0.1 * t),
            80,
        ),
    ),
    "hjorth": (
        {"hjorth": {"delta": 0.01, "theta": 0.6, "beta": 2}},
        by_hazard(
            lambda t: 0.005 * t**2 + 0.3 * np.log1p(2 * t),
            lambda t: 0.01 * t + 0.6 / (1 + 2 * t),
            99,
        ),
    ),
    "additive weibull": (
        {
            "additive_weibull": {
                "early_shape": 0.5,
                "early_scale": 90,
                "late_shape": 8,
                "late_scale": 20,
            }
        },
        by_hazard(
            lambda t: (t / 90) ** 0.5 + (t / 20) ** 8,
            lambda t: (0.5 * (t / 90) ** 0.5 + 8 * (t / 20) ** 8) / t,
            35,
        ),
    ),
    "phase-type": (
        {"phase_type": {"initial": [0.5, 0.2, 0, 0.3], "rates": [2, 0.3, 0.3, 9]}},
        by_matrix_exponential([0.5, 0.2, 0, 0.3], [2, 0.3, 0.3, 9], 150),
    ),
    "tabulated": (
        {"tabulated": {"age": [2, 5], "survival": [0.8, 0.2]}},
        BySurvival(
            lambda t: min(1 - 0.1 * t, 1.2 - 0.2 * t) if t < 5 else 0.2 * 4 ** ((5 - t) / 3),
            lambda t: 0.1 if t < 2 else 0.2 if t < 5 else np.log(4) / 15 * 4 ** ((5 - t) / 3),
            90,
            [2, 5],
        ),
    ),
    "residual": (
        {"residual": {"life": LAWS["weibull"][0], "age": 25}},
        stats.truncweibull_min(2.5, 25 / 30, 9, loc=-25, scale=30),
    ),
    "earliest": (
        {"earliest": {"laws": [LAWS["weibull"][0], LAWS["gamma"][0]]}},
        BySurvival(
            lambda t: _WEIBULL.sf(t) * _GAMMA.sf(t),
            lambda t: _WEIBULL.pdf(t) * _GAMMA.sf(t) + _WEIBULL.sf(t) * _GAMMA.pdf(t),
            90,
        ),
    ),
    "shifted": (
        {"shifted": {"life": LAWS["weibull"][0], "threshold": 12}},
        stats.weibull_min(2.5, loc=12, scale=30),
    ),
    "mixture": (
        {"mixture": {"laws": [LAWS["weibull"][0], LAWS["gamma"][0]], "shares": [0.3]}},
        BySurvival(
            lambda t: 0.3 * _WEIBULL.sf(t) + 0.7 * _GAMMA.sf(t),
            lambda t: 0.3 * _WEIBULL.pdf(t) + 0.7 * _GAMMA.pdf(t),
            _GAMMA.isf(1e-18) + 150,
        ),
    ),
    # Smaller shares have no mean for a peer to give, and are tested with their fit.
    "limited failure": ({"limited_failure": {"life": LAWS["weibull"][0], "share": 1}}, _WEIBULL),
}

COUNTS = {
    "geometric": ({"geometric": {"p": 0.3}}, stats.geom(0.3)),
    "poisson": ({"poisson": {"mean": 2.5}}, stats.poisson(2.5)),
    "large poisson": ({"poisson": {"mean": 900}}, stats.poisson(900)),
    "negative binomial": (
        {"negative_binomial": {"mean": 6, "dispersion": 0.5}},
        stats.nbinom(2, 0.25),
    ),
    "mild negative binomial": (
        {"negative_binomial": {"mean": 2, "dispersion": 0.125}},
        stats.nbinom(8, 0.8),
    ),
    "constant": ({"constant": {"value": 4}}, stats.rv_discrete(values=([4], [1]))),
    "residual count": (
        {"residual": {"life": {"geometric": {"p": 0.3}}, "age": 5000}},
        stats.geom(0.3),
    ),
}


def law_of(fields):
    return read_law(v1.Distribution(**fields), "law")
