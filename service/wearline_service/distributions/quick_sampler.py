"""Draws from any law at a few nanoseconds each, for simulations that need millions."""

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.jit import kernel

_CELLS = 4096
_STRAIGHT = 1e-4


class QuickSampler:
    """Interpolates the quantile function where it is straight, and asks the law elsewhere.

    So tails and the steps of a discrete law are exact, and the rest is right to 0.01%.
    """

    def __init__(self, law: Distribution) -> None:
        self._law = law
        values = law.quantile(np.arange(1, 2 * _CELLS) / (2 * _CELLS))
        edges, middles = np.concatenate([[np.nan], values[1::2], [np.nan]]), values[::2]
        rises = np.diff(edges)
        straight = np.abs(edges[:-1] + rises / 2 - middles) <= _STRAIGHT * middles
        straight &= np.isfinite(rises) if law.step() is None else rises == 0
        self._table = np.column_stack([np.where(straight, edges[:-1], np.nan), rises])
        self._pays = straight.mean() > 0.5

    def __call__(self, random: np.random.Generator, size: int) -> Array:
        if not self._pays:
            return self._law.sample(random, size)
        draws = random.random(size)
        left = _interpolate(self._table, draws, np.empty(size, dtype=np.intp))
        draws[left] = self._law.quantile(draws[left])
        return draws


@kernel
def _interpolate(table: Array, draws: Array, left: Indices) -> Indices:
    """Turns probabilities into values in place, and returns the rows that it could not."""
    count = 0
    for row in range(draws.size):
        position = draws[row] * _CELLS
        cell = int(position)
        if np.isnan(table[cell, 0]):
            left[count] = row
            count += 1
        else:
            draws[row] = table[cell, 0] + table[cell, 1] * (position - cell)
    return left[:count]
