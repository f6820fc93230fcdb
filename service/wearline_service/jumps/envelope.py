"""The level behind noisy readings: their k-th running extreme, measured from a base."""

from dataclasses import dataclass

import numpy as np

from wearline_service import checks
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.jit import kernel

_GREATEST_RANK = 100
_ROWS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Envelope:
    rank: int = 3
    base_level: float = 0.0
    falling: bool = False

    def __post_init__(self) -> None:
        checks.between("rank", self.rank, 1, _GREATEST_RANK)
        checks.finite("base_level", self.base_level)

    def heights(self, readings: Array) -> Array:
        """How far each reading is from the base, towards failure."""
        return self.base_level - readings if self.falling else readings - self.base_level

    def reading_at(self, level: float) -> float:
        return self.base_level + (-level if self.falling else level)

    def levels(self, readings: Array, unit: Indices | None = None) -> Array:
        """The level after each reading. Rows are in order of unit, and then of age."""
        unit = np.zeros(readings.size, np.int64) if unit is None else unit
        opens, heights = np.diff(unit, prepend=-1) != 0, self.heights(readings)
        highest = np.empty(self.rank)
        for part in chunks(readings.size, _ROWS_AT_ONCE):
            _to_levels(heights[part], opens[part], highest)
        return heights


@kernel
def keep_highest(highest: Array, value: float) -> None:
    """Puts `value` in its place among the falling values of `highest`, if it has one."""
    for place in range(highest.size):
        if value > highest[place]:
            highest[place], value = value, highest[place]


@kernel
def _to_levels(heights: Array, opens: Mask, highest: Array) -> None:
    for row in range(heights.size):
        if opens[row]:
            highest[:] = 0.0
        keep_highest(highest, heights[row])
        heights[row] = highest[-1]
