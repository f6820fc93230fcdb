"""Conjugate beliefs about one unit's waits and jump sizes.

Each jump updates both beliefs, and one below 1 counts as 1. The wait still running teaches nothing,
nor does a first wait that has its own law. `confidence` gives equal-tailed credible intervals.

Beliefs are plugged in, not mixed: `mu = mean`, `sigma² = scale / shape` and `p = alpha / (alpha +
beta)`. So the spread of the remaining life is too narrow.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from wearline_service import checks, limits
from wearline_service.distributions.classic import Lognormal
from wearline_service.distributions.counts import Geometric
from wearline_service.jumps.model import JumpDegradation
from wearline_service.numerics.arrays import Array


@dataclass(frozen=True)
class LogWaitBelief:
    mean: float
    weight: float
    shape: float
    scale: float

    def __post_init__(self) -> None:
        checks.between("mean", self.mean, -115, 115)
        checks.positive("weight", self.weight)
        checks.between("shape", self.shape, 1, limits.LARGEST)
        checks.positive("scale", self.scale)

    def law(self) -> Lognormal:
        return Lognormal(self.mean, math.sqrt(self.scale / self.shape))

    def draw(self, random: np.random.Generator, size: int) -> Array:
        """From `law`, with nothing to prepare: each unit has its own."""
        return np.exp(random.normal(self.mean, math.sqrt(self.scale / self.shape), size))

    def mu_quantile(self, probability: float) -> float:
        spread = math.sqrt(self.scale / self.shape / self.weight)
        return self.mean + spread * float(special.stdtrit(2 * self.shape, probability))

    def sigma_quantile(self, probability: float) -> float:
        return math.sqrt(self.scale / special.gammainccinv(self.shape, probability))


@dataclass(frozen=True)
class JumpSizeBelief:
    alpha: float
    beta: float

    def __post_init__(self) -> None:
        checks.positive("alpha", self.alpha)
        checks.positive("beta", self.beta)

    def law(self) -> Geometric:
        return Geometric(self.alpha / (self.alpha + self.beta))

    def draw(self, random: np.random.Generator, size: int) -> Array:
        return np.floor(random.standard_exponential(size) / math.log1p(self.alpha / self.beta)) + 1

    def p_quantile(self, probability: float) -> float:
        return float(special.betaincinv(self.alpha, self.beta, probability))


@dataclass(frozen=True)
class Knowledge:
    """What decides the laws that one unit follows from now."""

    waits: LogWaitBelief | None = None
    sizes: JumpSizeBelief | None = None
    has_jumped: bool = False

    def own_model(self, model: JumpDegradation) -> JumpDegradation:
        """The beliefs' central values are plugged in."""
        return replace(
            model,
            interarrival=self.waits.law() if self.waits else model.interarrival,
            jump_size=self.sizes.law() if self.sizes else model.jump_size,
            first_interarrival=None if self.has_jumped else model.first_interarrival,
        )
