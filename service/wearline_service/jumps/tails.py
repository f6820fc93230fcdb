"""How likely a unit's jumps were. Each has a row of its belief's fields, or of NaN for none."""

import numpy as np
from scipy import special

from wearline_service.distributions.base import Distribution
from wearline_service.numerics.arrays import Array
from wearline_service.policies.surprise import two_sided


def wait_tails(law: Distribution, beliefs: Array, wait: Array) -> Array:
    """Under a belief, the log of a wait follows Student's t."""
    mean, weight, shape, scale = beliefs.T
    score = (np.log(wait) - mean) / np.sqrt(scale / shape * (1 + 1 / weight))
    return np.where(mean == mean, 2 * special.stdtr(2 * shape, -np.abs(score)), _tails(law, wait))


def size_tails(law: Distribution, beliefs: Array, size: Array) -> Array:
    """Under a belief, a size is beta-geometric."""
    alpha, beta = beliefs.T
    steps = np.rint(size).clip(1) - [[0], [1]]
    more, at_least = np.exp(special.betaln(alpha, beta + steps) - special.betaln(alpha, beta))
    return np.where(alpha == alpha, two_sided(1 - more, at_least), _tails(law, size))


def _tails(law: Distribution, value: Array) -> Array:
    half = (law.step() or 0.0) / 2
    return two_sided(law.failure_probability(value + half), law.survival((value - half).clip(0)))
