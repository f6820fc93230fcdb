"""Draws from a law, given that they exceed what has been used up already."""

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.numerics.arrays import Array


def sample_beyond(
    law: Distribution, used: Array, random: np.random.Generator, replicates: int
) -> Array:
    """`replicates` values in turn for each of `used`."""
    if not used.any():
        return law.sample(random, used.size * replicates)
    spent = np.where(used > 0, law.cumulative_hazard(used), 0.0).repeat(replicates)
    values = law.age_at_hazard(spent + random.standard_exponential(spent.size))
    return np.fmax(values, used.repeat(replicates))
