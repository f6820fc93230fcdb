"""An estimated figure with its confidence bounds."""

import math
from dataclasses import dataclass
from statistics import NormalDist


@dataclass(frozen=True)
class Estimate:
    name: str
    value: float
    standard_error: float | None = None
    lower: float | None = None
    upper: float | None = None


def normal_score(confidence: float) -> float:
    """How many standard errors each side of a two-sided interval spans."""
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def wald_estimate(name: str, value: float, standard_error: float, confidence: float) -> Estimate:
    reach = normal_score(confidence) * standard_error
    return Estimate(name, value, standard_error, value - reach, value + reach)


def positive_estimate(name: str, value: float, log_error: float, confidence: float) -> Estimate:
    """Bounds that are symmetric in the logarithm, so that they stay above zero."""
    reach = normal_score(confidence) * log_error
    factor = math.exp(reach) if reach < 500 else math.inf
    return Estimate(name, value, value * log_error, value / factor, value * factor)
