"""Conjugate beliefs about one unit's waits and jump sizes."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearline_service import checks, limits
from wearline_service.distributions.classic import Lognormal
from wearline_service.distributions.counts import Geometric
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

    def after(self, wait: float) -> "LogWaitBelief":
        surprise, weight = math.log(wait) - self.mean, self.weight + 1
        scale = self.scale + self.weight / weight * surprise**2 / 2
        return LogWaitBelief(self.mean + surprise / weight, weight, self.shape + 0.5, scale)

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

    def after(self, size: float) -> "JumpSizeBelief":
        return JumpSizeBelief(self.alpha + 1, self.beta + max(size - 1, 0.0))

    def law(self) -> Geometric:
        return Geometric(self.alpha / (self.alpha + self.beta))

    def draw(self, random: np.random.Generator, size: int) -> Array:
        return np.floor(random.standard_exponential(size) / math.log1p(self.alpha / self.beta)) + 1

    def p_quantile(self, probability: float) -> float:
        return float(special.betaincinv(self.alpha, self.beta, probability))
