"""The time until a Wiener process covers a gap, mixed over a normal belief about its drift."""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service import checks
from wearline_service.distributions.base import KNOT_HAZARDS, Distribution
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.jit import kernel

_ROOT_HALF = math.sqrt(0.5)
_ROOT_PI = math.sqrt(math.pi)
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)

# The kernels' view of the law, with the gap as the unit of level: drift, its variance, and noise.
Law = tuple[float, float, float]


@dataclass(frozen=True)
class FirstPassage(Distribution):
    gap: float
    drift: float
    volatility: float
    drift_sd: float = 0.0

    def __post_init__(self) -> None:
        checks.positive("gap", self.gap)
        checks.finite("drift", self.drift)
        checks.positive("volatility", self.volatility)
        checks.non_negative("drift_sd", self.drift_sd)

    def _law(self) -> Law:
        gap = self.gap
        return self.drift / gap, (self.drift_sd / gap) ** 2, (self.volatility / gap) ** 2

    def cumulative_hazard(self, age: Array) -> Array:
        return _cumulative_hazards(age.ravel(), self._law()).reshape(age.shape)

    def log_density(self, age: Array) -> Array:
        return _log_densities(age.ravel(), self._law()).reshape(age.shape)

    def age_at_hazard(self, cumulative_hazard: Array) -> Array:
        ages = _ages_at_hazards(cumulative_hazard.ravel(), self._law())
        return ages.reshape(cumulative_hazard.shape)

    def never_fails(self) -> float:
        return math.exp(-_final_hazard(self._law()))

    def knots(self) -> Array:
        # Spread over the units that do fail, however few those are.
        final = _final_hazard(self._law())
        if final > KNOT_HAZARDS[-1]:
            return super().knots()
        return self.quantile(math.expm1(-final) * np.expm1(-KNOT_HAZARDS[KNOT_HAZARDS < 25]))

    def expectation(self) -> float:
        # Any doubt about the drift leaves some weight near zero, where the mean diverges.
        if self.drift <= 0 or self.never_fails() > 1e-18:
            return math.inf
        return self.gap / self.drift if self.drift_sd == 0 else super().expectation()


@kernel
def _scaled_tail(score: float) -> float:
    """The normal tail beyond a positive score, times exp(score² / 2)."""
    x = score * _ROOT_HALF
    if x < 25:
        return 0.5 * math.exp(x * x) * math.erfc(x)
    y = 0.5 / (x * x)
    return 0.5 * (1 - y * (1 - 3 * y * (1 - 5 * y * (1 - 7 * y * (1 - 9 * y))))) / (x * _ROOT_PI)


@kernel
def _hazard_of_scores(direct: float, mirrored: float, exponent: float) -> float:
    """-ln(1 - Φ(direct) - exp(exponent) Φ(-mirrored)), where mirrored² - direct² = 2 exponent."""
    if mirrored <= 0:
        returned = math.exp(exponent) * 0.5 * math.erfc(mirrored * _ROOT_HALF)
    elif direct > 0:
        # In logs: survival underflows.
        difference = _scaled_tail(direct) - _scaled_tail(mirrored)
        return 0.5 * direct * direct - math.log(max(difference, 1e-300))
    else:
        # Scaled: exp(exponent) overflows on quiet signals.
        returned = math.exp(-0.5 * direct * direct) * _scaled_tail(mirrored)
    return -math.log1p(-min(0.5 * math.erfc(-direct * _ROOT_HALF) + returned, 1.0))


@kernel
def _final_hazard(law: Law) -> float:
    drift, doubt, noise = law
    if doubt == 0:
        return math.inf if drift >= 0 else -math.log1p(-math.exp(2 * drift / noise))
    pull, spread = doubt / noise, math.sqrt(doubt)
    return _hazard_of_scores(
        drift / spread, (drift + 2 * pull) / spread, 2 * (drift + pull) / noise
    )


@kernel
def _cumulative_hazard(age: float, law: Law) -> float:
    if age <= 0:
        return 0.0
    if age == math.inf:
        return _final_hazard(law)
    drift, doubt, noise = law
    pull, spread = doubt / noise, math.sqrt(age) * math.sqrt(doubt * age + noise)
    direct, mirrored = (drift * age - 1) / spread, ((drift + 2 * pull) * age + 1) / spread
    return _hazard_of_scores(direct, mirrored, 2 * (drift + pull) / noise)


@kernel
def _log_density(age: float, law: Law) -> float:
    if not 0 < age < math.inf:
        return -math.inf
    drift, doubt, noise = law
    spread = math.sqrt(age) * math.sqrt(doubt * age + noise)
    return -0.5 * ((drift * age - 1) / spread) ** 2 - math.log(age * spread) - _LOG_ROOT_TWO_PI


@kernel
def _age_at_hazard(target: float, law: Law) -> float:
    """Newton's method on log age against log hazard, kept inside a bracket."""
    low, high = -600.0, 600.0
    position = -math.log(abs(law[0]) + math.sqrt(law[1]) + law[2])
    for _ in range(200):
        age = math.exp(position)
        reached = _cumulative_hazard(age, law)
        if reached < target:
            low = position
        else:
            high = position
        slope = age * math.exp(_log_density(age, law) + reached) / reached
        step = math.log(target / reached) / slope
        if abs(step) < 1e-8 and abs(reached - target) < 1e-6 * target:
            return math.exp(position + step)
        position += min(max(step, -8.0), 8.0)
        if not low < position < high:
            position = (low + high) / 2
        if high - low < 1e-15 * (1 + abs(position)):
            break
    return math.exp(position) if position < 599 else math.inf


@kernel
def _cumulative_hazards(ages: Array, law: Law) -> Array:
    return np.array([_cumulative_hazard(age, law) for age in ages])


@kernel
def _log_densities(ages: Array, law: Law) -> Array:
    return np.array([_log_density(age, law) for age in ages])


@kernel
def _ages_at_hazards(targets: Array, law: Law) -> Array:
    final = _final_hazard(law)
    ages = np.zeros(targets.size)
    for index, target in enumerate(targets):
        if target > 0:
            ages[index] = _age_at_hazard(target, law) if target < final else math.inf
    return ages
