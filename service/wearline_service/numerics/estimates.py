"""An estimated figure with its confidence bounds."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from wearline_service.numerics.arrays import Array, Mask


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
    """Bounds that are symmetric about the value."""
    reach = normal_score(confidence) * standard_error
    return Estimate(name, value, standard_error, value - reach, value + reach)


def positive_estimate(name: str, value: float, log_error: float, confidence: float) -> Estimate:
    """Bounds that are symmetric in the logarithm, so that they stay above zero."""
    reach = normal_score(confidence) * log_error
    factor = math.exp(reach) if reach < 500 else math.inf
    return Estimate(name, value, value * log_error, value / factor, value * factor)


def share_estimate(name: str, hits: float, trials: float, confidence: float) -> Estimate:
    """With Wilson's bounds, which stay between 0 and 1 and hold for few trials."""
    share, weight = hits / trials, normal_score(confidence) ** 2 / trials
    centre = share + weight / 2
    reach = math.sqrt(weight * (share * (1 - share) + weight / 4))
    lower, upper = (centre - reach) / (1 + weight), (centre + reach) / (1 + weight)
    error = math.sqrt(share * (1 - share) / trials)
    return Estimate(name, share, error, min(max(lower, 0.0), share), max(min(upper, 1.0), share))


def covariance_from(information: Array, free: Mask) -> Array | None:
    """The inverse over the `free` parameters and 0 for the rest, or None if there is none."""
    block, covariance = np.ix_(free, free), np.zeros(information.shape)
    try:
        root = np.linalg.inv(np.linalg.cholesky(information[block]))
    except np.linalg.LinAlgError:
        return None
    covariance[block] = root.T @ root
    return covariance if np.abs(root).max(initial=0) < 1e100 else None
