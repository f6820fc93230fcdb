"""The standard laws behind the location-scale families, with the derivatives that fits need.

The logarithm of a Weibull life has the extreme value law, shifted and stretched.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline_service.distributions.classic import LOG_ROOT_TWO_PI
from wearline_service.numerics.arrays import Array

OfScore = Callable[[Array], tuple[Array, Array, Array | float]]
"""A function of the standard score, with its first two derivatives."""


class StandardLaw(NamedTuple):
    """A law with location 0 and spread 1."""

    cumulative_hazard: OfScore
    log_density: OfScore


def _extreme_hazard(score: Array) -> tuple[Array, Array, Array]:
    power = np.exp(score)
    return power, power, power


def _extreme_density(score: Array) -> tuple[Array, Array, Array]:
    power = np.exp(score)
    return score - power, 1 - power, -power


def _normal_hazard(score: Array) -> tuple[Array, Array, Array]:
    cumulative = -scipy.special.log_ndtr(-score)
    hazard = np.exp(cumulative - 0.5 * score * score - LOG_ROOT_TWO_PI)
    return cumulative, hazard, hazard * (hazard - score)


def _normal_density(score: Array) -> tuple[Array, Array, float]:
    return -0.5 * score * score - LOG_ROOT_TWO_PI, -score, -1.0


def _logistic_hazard(score: Array) -> tuple[Array, Array, Array]:
    cumulative = np.maximum(score, 0) + np.log1p(np.exp(-np.abs(score)))
    failed = np.exp(score - cumulative)
    return cumulative, failed, failed * (1 - failed)


def _logistic_density(score: Array) -> tuple[Array, Array, Array]:
    cumulative, slope, bend = _logistic_hazard(score)
    return score - 2 * cumulative, 1 - 2 * slope, -2 * bend


EXTREME_VALUE = StandardLaw(_extreme_hazard, _extreme_density)
GAUSSIAN = StandardLaw(_normal_hazard, _normal_density)
LOGISTIC = StandardLaw(_logistic_hazard, _logistic_density)
