"""Whole paths of real units, which a model keeps so that policies can be priced on them."""

from dataclasses import dataclass

import numpy as np

from wearline_service.numerics.arrays import Array, Indices


@dataclass(frozen=True)
class ReferencePaths:
    """Each has rising ages, the last of which is its life."""

    counts: Indices
    age: Array
    level: Array
    noise_sd: float
    reading_interval: float
    """The usual time between readings in the data."""

    @property
    def lives(self) -> Array:
        lives: Array = self.age[self.counts.cumsum() - 1]
        return lives

    def readings(self, path: Indices, age: Array, random: np.random.Generator) -> Array:
        """The index between the stored points, with the noise put back that a line averages out."""
        owner = np.repeat(np.arange(self.counts.size), self.counts)
        lives = self.lives
        position = np.interp(
            2 * path + age / lives[path], 2 * owner + self.age / lives[owner], np.arange(owner.size)
        )
        share = position % 1
        level = np.interp(position, np.arange(owner.size), self.level)
        noisy: Array = level + self.noise_sd * np.sqrt(
            2 * share * (1 - share)
        ) * random.standard_normal(path.size)
        return noisy
