"""One or more laws of every family, each beside an independent implementation."""

from scipy import stats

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
}


def law_of(fields):
    return read_law(v1.Distribution(**fields), "law")
