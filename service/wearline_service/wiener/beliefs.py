"""Conjugate beliefs about one unit's drift and noise.

When the signal moves by x in a time t, a drift belief changes so: 1 / `sd`² gains t /
`volatility`², and `mean` / `sd`² gains x / `volatility`².

A variance belief: `shape` gains ½, and `scale` gains (x − `drift` · t)² / 2t.

A belief about both: `shape` gains ½, `scale` gains `weight` · (x − `mean` · t)² / (2t (`weight` +
t)), `mean` becomes (`weight` · `mean` + x) / (`weight` + t), and `weight` gains t.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.jit import kernel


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


FIELDS = ("mean", "sd", "weight", "shape", "scale")
"""Any belief as a row of numbers, with NaN for the fields that it lacks."""
MEAN, SD, WEIGHT, SHAPE, SCALE = range(5)


class Knowledge(NamedTuple):
    """The common form of all beliefs."""

    drift: float
    """The expected movement towards failure per unit of time."""
    uncertainty: float
    """The variance of the drift as a multiple of the signal's; 0 if the drift is known."""
    variance: float
    """The volatility squared, or the belief's scale / shape."""
    shape: float
    """Infinite if the variance is known."""

    @property
    def volatility(self) -> float:
        return math.sqrt(self.variance)


def row_of(belief: Belief | None) -> list[float]:
    return [float(getattr(belief, name, math.nan)) for name in FIELDS]


@kernel
def knowledge_of(belief: Array, direction: float, drift: float, variance: float) -> Knowledge:
    """`drift` and `variance` are the model's, and hold where the belief's row says nothing."""
    shape, uncertainty = math.inf, 0.0
    if belief[SHAPE] > 0:
        shape, variance = belief[SHAPE], belief[SCALE] / belief[SHAPE]
    if not math.isnan(belief[MEAN]):
        drift = belief[MEAN]
        uncertainty = 1 / belief[WEIGHT] if belief[WEIGHT] > 0 else belief[SD] ** 2 / variance
    return Knowledge(direction * drift, uncertainty, variance, shape)


@kernel
def learn(known: Knowledge, moved: float, elapsed: float) -> Knowledge:
    """What is known once the signal has `moved` towards failure."""
    drift, uncertainty, variance, shape = known
    inflation, miss = 1 + uncertainty * elapsed, moved - drift * elapsed
    if shape < math.inf:
        variance += (miss * miss / (elapsed * inflation) - variance) / (2 * shape + 1)
    drift = (drift + uncertainty * moved) / inflation
    return Knowledge(drift, uncertainty / inflation, variance, shape + 0.5)


@kernel
def tail_probability(known: Knowledge, moved: float, elapsed: float) -> float:
    """The chance of a move at least this far from the expected one, either way."""
    drift, uncertainty, variance, shape = known
    square = (moved - drift * elapsed) ** 2 / (variance * elapsed * (1 + uncertainty * elapsed))
    if shape < math.inf and square > 1e-12:  # Student's t as a normal score, by Wallace's formula.
        freedom = 2 * shape
        square = freedom * math.log1p(square / freedom)
        weight = math.sqrt(-math.expm1(-((0.184 * (8 * freedom + 3)) ** 2) / (freedom * square)))
        square *= (1 - 2 * weight / (8 * freedom + 3)) ** 2
    return math.erfc(math.sqrt(square / 2))


def _check_inverse_gamma(shape: float, scale: float) -> None:
    if checks.finite("shape", shape) < 1:
        raise InvalidInputError(
            "shape",
            f"is {shape:g}. Give at least 1: half the number of readings that the belief is worth.",
        )
    checks.positive("scale", scale)
