"""The changes between consecutive readings, and what they say of each unit."""

from dataclasses import dataclass

import numpy as np

from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.paths import Paths

_PRECISION = 1e-14


@dataclass(frozen=True)
class Increments:
    """Only units that have an increment are here, numbered from 0."""

    unit: Indices
    middle_age: Array
    elapsed: Array
    residual: Array
    """The change less the unit's own drift, over the root of the time elapsed."""

    # For each unit, all that its likelihood depends on.
    source: Indices
    """Its number in the paths."""
    count: Indices
    time: Array
    drift: Array
    scatter: Array
    """The sum of its squared residuals."""
    rounding: Array
    """The variance that floating-point error alone could give it."""

    @property
    def is_noisy(self) -> Mask:
        """Whether each unit's path is other than a straight line."""
        return (self.count > 1) & (self.scatter > self.count * self.rounding)

    @property
    def pooled_drift(self) -> float:
        return float(self.drift @ self.time / self.time.sum())

    @property
    def between(self) -> Array:
        """What each unit adds to `scatter` when its drift is taken to be the pooled one."""
        return self.time * (self.drift - self.pooled_drift) ** 2

    @property
    def pooled_variance(self) -> float:
        return float((self.scatter.sum() + self.between.sum()) / self.unit.size)

    @property
    def freedom(self) -> int:
        """The degrees of freedom within units."""
        return self.unit.size - self.count.size


def increments_of(paths: Paths) -> Increments:
    """The change from each reading to the same unit's next."""
    ends = np.flatnonzero(~paths.is_first)
    elapsed = paths.age[ends] - paths.age[ends - 1]
    change = paths.level[ends] - paths.level[ends - 1]
    opens = np.diff(paths.unit[ends], prepend=-1) > 0
    checkpoint()
    unit = np.cumsum(opens) - 1
    time = np.bincount(unit, elapsed).astype(np.float64)
    drift = np.bincount(unit, change) / time
    residual = (change - drift[unit] * elapsed) / np.sqrt(elapsed)
    checkpoint()
    blur = _PRECISION * (np.abs(paths.level[ends]) + np.abs(drift[unit]) * paths.age[ends])
    checkpoint()
    return Increments(
        unit=unit,
        middle_age=paths.age[ends] - elapsed / 2,
        elapsed=elapsed,
        residual=residual,
        source=paths.unit[ends][opens],
        count=np.bincount(unit),
        time=time,
        drift=drift,
        scatter=np.bincount(unit, residual**2).astype(np.float64),
        rounding=np.bincount(unit, blur**2 / elapsed) / np.bincount(unit),
    )
