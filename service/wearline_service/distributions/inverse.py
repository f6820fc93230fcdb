"""The inverse of a cumulative hazard that has no closed one."""

from collections.abc import Callable

import numpy as np

from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint

# Fine over the ages that a request can hold, and coarse out to the range of doubles.
_AGES = 2.0 ** np.concatenate(
    [np.arange(-1000, -70, 30), np.arange(-70, 70), np.arange(70, 1001, 30)]
)
_ROUNDS = 100
_RESOLUTION = 4e-16


class RisingInverse:
    """Newton's method on log–log axes, started from a table and kept inside a bracket."""

    def __init__(self, function: Callable[[Array], Array], slope: Callable[[Array], Array]) -> None:
        self._function, self._slope = function, slope
        self._table = np.fmax.accumulate(function(_AGES).clip(0.0))

    def __call__(self, targets: Array) -> Array:
        flat = targets.ravel()
        cell = self._table.searchsorted(flat)
        ages = np.where(cell == 0, 0.0, np.inf)
        inside = (cell > 0) & (cell < _AGES.size) & (flat < np.inf)
        ages[inside] = self._solve(flat[inside], cell[inside])
        return ages.reshape(targets.shape)

    def _solve(self, targets: Array, cell: Indices) -> Array:
        low, high = _AGES[cell - 1], _AGES[cell]
        below, above = np.log(self._table[cell - 1]), np.log(self._table[cell])
        share = (np.log(targets) - below) / (above - below)
        age = low * (high / low) ** np.where(share > 0, share, 0.5)
        found, pending = np.empty(targets.size), np.arange(targets.size)
        for attempt in range(_ROUNDS):
            if not pending.size:
                break
            checkpoint()
            value = self._function(age)
            short = value < targets
            low, high = np.where(short, age, low), np.where(short, high, age)
            miss = np.log(targets / value)
            newton = age * np.exp(miss * value / (age * self._slope(age)))
            # Convergence is quadratic, so the step from a near miss lands on the root.
            hit = (np.abs(miss) < 1e-8) & (newton >= low) & (newton <= high)
            found[pending] = np.where(hit, newton, high)
            trusted = (newton > low) & (newton < high) & (attempt < 8 or attempt % 2 == 0)
            age = np.where(trusted, newton, low * np.sqrt(high / low))
            keep = ~hit & (high - low > _RESOLUTION * high)
            pending, targets = pending[keep], targets[keep]
            age, low, high = age[keep], low[keep], high[keep]
        return found
