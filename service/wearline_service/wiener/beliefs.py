"""Conjugate beliefs about one unit's drift and noise."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from wearline_service import checks
from wearline_service.errors import InvalidInputError


@dataclass(frozen=True)
class DriftBelief:
    mean: float
    sd: float

    def __post_init__(self) -> None:
        checks.finite("mean", self.mean)
        checks.non_negative("sd", self.sd)


@dataclass(frozen=True)
class VarianceBelief:
    shape: float
    scale: float

    def __post_init__(self) -> None:
        _check_inverse_gamma(self.shape, self.scale)


@dataclass(frozen=True)
class DriftAndVarianceBelief:
    mean: float
    weight: float
    shape: float
    scale: float

    def __post_init__(self) -> None:
        checks.finite("mean", self.mean)
        checks.positive("weight", self.weight)
        _check_inverse_gamma(self.shape, self.scale)


Belief: TypeAlias = DriftBelief | VarianceBelief | DriftAndVarianceBelief


@dataclass(frozen=True)
class Knowledge:
    """The common form of all beliefs."""

    drift: float
    """The expected movement towards failure per unit of time."""
    doubt: float
    """The variance of the drift as a multiple of the signal's; 0 if the drift is known."""
    variance: float
    """The volatility squared, or the belief's scale / shape."""
    shape: float
    """Infinite if the variance is known."""

    @property
    def volatility(self) -> float:
        return math.sqrt(self.variance)


def _check_inverse_gamma(shape: float, scale: float) -> None:
    if checks.finite("shape", shape) < 1:
        raise InvalidInputError(
            "shape",
            f"is {shape:g}. Give at least 1: half the number of readings that the belief is worth.",
        )
    checks.positive("scale", scale)
