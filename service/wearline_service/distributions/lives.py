"""The remaining lives of many units, summed up at once where their family allows it."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint


class Lives:
    """A law for each unit."""

    first_passages: Array | None = None
    """A row of `FirstPassage` fields for each unit, with 0 for one whose law is another."""
    tables: tuple[Array, Array] | None = None
    """If all are tables with the same survivals: a row of times for each unit, and those."""

    def __init__(self, laws: Sequence[Distribution]) -> None:
        self._laws = laws

    def __iter__(self) -> Iterator[Distribution]:
        return iter(self._laws)

    def other_laws(self) -> Iterable[tuple[int, Distribution]]:
        """Those that `first_passages` does not hold, each with its row."""
        return enumerate(self)

    def summary(self, hazards: Array, horizon: float) -> Array:
        """A row for each law: the times at which its cumulative hazard reaches `hazards`, the
        probability of never failing, and that of failing within `horizon`.
        """
        rows = []
        for law in self:
            checkpoint()
            risk = law.failure_probability(np.array([horizon])).item() if horizon else 0.0
            rows.append([*law.age_at_hazard(hazards).tolist(), law.never_fails(), risk])
        return np.array(rows)
