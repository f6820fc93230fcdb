"""Precision: how often a planned replacement comes just before the failure."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.policies.cycle import Cycle, Figure


class Loss(Enum):
    HINGE = auto()
    EXPONENTIAL = auto()
    CONSTRAINT = auto()


@dataclass(frozen=True)
class Precision:
    window: float
    target: float | None = None
    weight: float | None = None
    loss: Loss = Loss.HINGE

    def __post_init__(self) -> None:
        checks.positive("window", self.window)
        if self.target is None:
            if self.weight is not None or self.loss is not Loss.HINGE:
                raise InvalidInputError("target", "is missing. A weight or a loss needs one.")
            return
        checks.probability("target", self.target)
        if self.loss is not Loss.CONSTRAINT:
            if self.weight is None:
                raise InvalidInputError(
                    "weight", "is missing. A target needs one, unless its loss is the constraint."
                )
            checks.positive("weight", self.weight)
        elif self.weight is not None:
            raise InvalidInputError("weight", "does not apply to a constraint. Leave it out.")

    def charge(self, precision: Array) -> Array:
        shortfall = (self.target or 0.0) - precision
        if self.loss is Loss.CONSTRAINT:
            return np.where(shortfall > 0, np.inf, 0.0)
        loss: Array = shortfall.clip(0) if self.loss is Loss.HINGE else np.expm1(shortfall)
        return (self.weight or 0.0) * loss


def precision_of(cycle: Cycle[Figure]) -> Array:
    assert cycle.early is not None
    planned = np.asarray(cycle.preventive)
    return np.where(planned > 0, (1 - cycle.early / planned).clip(0, 1), 1.0)


def frontier_of(rates: Array, precisions: Array, points: int) -> Indices:
    """Up to `points` entries that no other beats on both, spread over precision."""
    order = np.lexsort((-precisions, rates))
    ranked = precisions[order]
    kept = order[ranked > np.maximum.accumulate(np.append(-1.0, ranked[:-1]))]
    wanted = np.linspace(precisions[kept[0]], precisions[kept[-1]], points)
    return kept.take(np.unique(precisions[kept].searchsorted(wanted).clip(0, kept.size - 1)))
