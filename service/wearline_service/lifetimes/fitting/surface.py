"""A smooth family's likelihood on some records, as a surface to climb."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wearline_service.errors import InvalidInputError
from wearline_service.lifetimes.fitting.families import FAMILIES, NEVER, Family
from wearline_service.lifetimes.fitting.likelihood import Observations
from wearline_service.lifetimes.fitting.starts import Guess
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.derivatives import split
from wearline_service.numerics.newton import Maximum, maximize


@dataclass(frozen=True)
class Surface:
    """The log-likelihood as a function of the family's coordinates."""

    family: Family
    data: Observations
    low: Array
    high: Array
    """The box of the coordinates. A fixed one has no room in it."""

    def holding(self, index: int, coordinate: float) -> "Surface":
        low, high = self.low.copy(), self.high.copy()
        low[index] = high[index] = coordinate
        return replace(self, low=low, high=high)

    def starts(self, failures: float) -> Sequence[Sequence[float]]:
        def weibull() -> Array:
            plain = surface_of(FAMILIES["weibull"], self.data, {})
            return plain.maximize(plain.starts(failures)).point

        return self.family.starts(Guess(self._rough(), failures, weibull))

    def maximize(self, starts: Sequence[Sequence[float]]) -> Maximum:
        """The highest maximum that is reached from any of the starts."""
        rough = self._rough()
        maxima = (self._maximize_on(rough, np.array(start)) for start in starts)
        best = max(maxima, key=lambda maximum: maximum.value)
        return best if rough is self.data else self._maximize_on(self.data, best.point)

    def gradient(self, point: Array) -> Array:
        return self._at(self.data, point)[1]

    def rough(self) -> "Surface":
        """Nearly the same surface on few rows."""
        return replace(self, family=replace(self.family, binned_from=NEVER), data=self._rough())

    def _rough(self) -> Observations:
        return self.data.coarse if self.data.rows >= self.family.binned_from else self.data

    def _maximize_on(self, data: Observations, start: Array) -> Maximum:
        return maximize(partial(self._at, data), start, self.low, self.high)

    def _at(self, data: Observations, point: Array) -> tuple[float, Array, Array]:
        try:
            return split(data.total(self.family.cumulative, self.family.density, point))
        except (InvalidInputError, OverflowError):  # The family has no law here.
            return -math.inf, np.zeros(point.size), np.zeros((point.size, point.size))


def surface_of(family: Family, data: Observations, fixed: Mapping[str, float]) -> Surface:
    """With the parameters in `fixed` held at their values."""
    box = [
        (each.coordinate(fixed[each.name], data.unit),) * 2
        if each.name in fixed
        else (each.low, each.high)
        for each in family.parameters
    ]
    low, high = np.array(box, dtype=np.float64).T
    return Surface(family, data, low, high)
