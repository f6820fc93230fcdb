"""The ages at which a likelihood's formulas are evaluated."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.derivatives import Terms


@dataclass(frozen=True)
class Ages:
    """Ages in the fit's own unit of time, each standing for `weight` units."""

    age: Array
    log: Array
    weight: Array

    def part(self, rows: slice | np.ndarray) -> "Ages":
        return Ages(self.age[rows], self.log[rows], self.weight[rows])


Formula = Callable[[Array, Ages], Terms]
