"""The time until a Wiener process covers a gap, mixed over a belief about its parameters."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from wearline_service import checks
from wearline_service.distributions.base import KNOT_HAZARDS, Distribution
from wearline_service.distributions.classic import LOG_ROOT_TWO_PI
from wearline_service.distributions.composed import Residual
from wearline_service.distributions.lives import Lives
from wearline_service.errors import InvalidInputError, Within
from wearline_service.limits import LARGEST, SMALLEST
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.jit import kernel

_QUANTILES_AT_ONCE = 4096
_ROOT_HALF = math.sqrt(0.5)
_ROOT_PI = math.sqrt(math.pi)

# The kernels' view of the law, with the gap as the unit of level: drift, its variance, noise,
# and the shape of the belief about the noise (0 if that is known).
Law = tuple[float, float, float, float]

# Gauss-Laguerre nodes and weights, without those whose weights vanish.
_SHORT_RULE = np.column_stack(np.polynomial.laguerre.laggauss(14))[:13]
_LONG_RULE = np.column_stack(np.polynomial.laguerre.laggauss(48))[:32]


@dataclass(frozen=True)
class FirstPassage(Distribution):
    gap: float
    drift: float
    volatility: float
    drift_sd: float = 0.0
    variance_shape: float = 0.0

    def __post_init__(self) -> None:
        checks.positive("gap", self.gap)
        checks.finite("drift", self.drift)
        checks.positive("volatility", self.volatility)
        checks.non_negative("drift_sd", self.drift_sd)
        if checks.finite("variance_shape", self.variance_shape) < 1 and self.variance_shape:
            raise InvalidInputError(
                "variance_shape",
                f"is {self.variance_shape:g}. Give at least 1, or 0 if the volatility is known.",
            )

    def _law(self) -> Law:
        gap = self.gap
        drift_variance, noise = (self.drift_sd / gap) ** 2, (self.volatility / gap) ** 2
        return self.drift / gap, drift_variance, noise, float(self.variance_shape)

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


class FirstPassages(Lives):
    """`table` has a row of `FirstPassage` fields for each unit, which has since `waited` unseen."""

    def __init__(self, table: Array, waited: Array) -> None:
        self.first_passages = self._table = table
        if (row := _first_unsound(table)) >= 0:
            with Within("condition"):
                FirstPassage(*table[row].tolist())  # Refuses it.
        self._residuals: dict[int, Distribution] = {}
        for row in waited.nonzero()[0].tolist():
            checkpoint()
            self._residuals[row] = Residual(FirstPassage(*table[row].tolist()), waited.item(row))
        if self._residuals:
            self.first_passages = np.where(waited[:, None], 0.0, table)

    def __iter__(self) -> Iterator[Distribution]:
        for row, law in enumerate(self._table.tolist()):
            yield self._residuals.get(row) or FirstPassage(*law)

    def other_laws(self) -> Iterable[tuple[int, Distribution]]:
        return self._residuals.items()

    def summary(self, hazards: Array, horizon: float) -> Array:
        table = np.empty((len(self._table), hazards.size + 2))
        for part in chunks(len(table), _QUANTILES_AT_ONCE // hazards.size):
            _summarise(self._table[part], hazards, horizon, table[part])
        if others := self._residuals:
            table[list(others)] = Lives([*others.values()]).summary(hazards, horizon)
        return table


@kernel
def _first_unsound(table: Array) -> int:
    for row in range(len(table)):
        gap, drift, volatility, drift_sd, _ = table[row]
        least = min(gap, volatility, drift_sd if drift_sd else gap)
        if not (least >= SMALLEST and gap + abs(drift) + volatility + drift_sd <= LARGEST):
            return row
    return -1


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
        if direct > 1e3:  # The tails cancel, but each is nearly the inverse of its score.
            apart = 2 * exponent / (direct + mirrored)
            difference = apart / (direct * mirrored) * _ROOT_HALF / _ROOT_PI
        return 0.5 * direct * direct - math.log(max(difference, 1e-300))
    else:
        # Scaled: exp(exponent) overflows on quiet signals.
        returned = math.exp(-0.5 * direct * direct) * _scaled_tail(mirrored)
    return -math.log1p(-min(0.5 * math.erfc(-direct * _ROOT_HALF) + returned, 1.0))


@kernel
def _log_beta(shape: float) -> float:
    """ln B(shape, 1/2)."""
    if shape > 200:  # The gamma functions cancel.
        return math.log(_ROOT_PI / math.sqrt(shape)) + (1 - 1 / (24 * shape * shape)) / (8 * shape)
    return math.log(_ROOT_PI) + math.lgamma(shape) - math.lgamma(shape + 0.5)


@kernel
def _scaled_mixed_tail(square: float, shape: float, beta: float) -> float:
    """The integral of (1 - square + u²)^-(shape + 1/2) / beta over u beyond √square."""
    decay = -shape * math.log1p(-min(square, 0.9))
    if decay < 3 and square < 0.76:
        term, total, order = 1.0, 1.0, 0.5
        while term > 1e-17 * total:
            term *= square * ((shape + order) / (order + 1))
            total += term
            order += 1
        return 0.5 * math.exp(decay) - math.sqrt(square) * total / beta
    total = 0.0
    rule = _SHORT_RULE if shape >= 4 else _LONG_RULE  # A larger shape smooths the integrand.
    for index in range(len(rule)):
        exponent = -rule[index, 0] / shape
        kept = math.exp(exponent)
        lost = 1 - kept if shape < 100 else -math.expm1(exponent)
        total += rule[index, 1] / math.sqrt(square * kept + lost)
    return total / (2 * shape * beta)


@kernel
def _mixed_hazard_of_scores(direct: float, mirrored: float, exponent: float, shape: float) -> float:
    """As `_hazard_of_scores`, with the probability averaged over the inverse-gamma variance.

    Both normal tails become integrals of Student's form, which share the factor exp(-decay).
    """
    if shape == 0:
        return _hazard_of_scores(direct, mirrored, exponent)
    beta, width = math.exp(_log_beta(shape)), 2 * shape + direct * direct
    decay = shape * math.log1p(direct * direct / (2 * shape))
    passed = _scaled_mixed_tail(direct * direct / width, shape, beta)
    returned = _scaled_mixed_tail(mirrored * mirrored / width, shape, beta)
    if direct > 0:
        return decay - math.log(max(passed - returned, 1e-300))
    if mirrored > 0:
        failed = math.exp(-decay) * (passed + returned)
    else:
        ever = math.exp(-shape * math.log1p(-exponent / shape))
        failed = ever + math.exp(-decay) * (passed - returned)
    return -math.log1p(-min(failed, 1.0))


@kernel
def _final_hazard(law: Law) -> float:
    drift, drift_variance, noise, shape = law
    if drift_variance == 0:
        if drift >= 0:
            return math.inf
        escape = -2 * drift / noise
        return -math.log1p(-math.exp(-shape * math.log1p(escape / shape) if shape else -escape))
    pull, spread = drift_variance / noise, math.sqrt(drift_variance)
    return _mixed_hazard_of_scores(
        drift / spread, (drift + 2 * pull) / spread, 2 * (drift + pull) / noise, shape
    )


@kernel
def cumulative_hazard_at(age: float, law: Law) -> float:
    if age <= 0:
        return 0.0
    if age == math.inf:
        return _final_hazard(law)
    drift, drift_variance, noise, shape = law
    pull, spread = drift_variance / noise, math.sqrt(age) * math.sqrt(drift_variance * age + noise)
    direct, mirrored = (drift * age - 1) / spread, ((drift + 2 * pull) * age + 1) / spread
    return _mixed_hazard_of_scores(direct, mirrored, 2 * (drift + pull) / noise, shape)


@kernel
def _log_density(age: float, law: Law) -> float:
    if not 0 < age < math.inf:
        return -math.inf
    drift, drift_variance, noise, shape = law
    spread = math.sqrt(age) * math.sqrt(drift_variance * age + noise)
    square = ((drift * age - 1) / spread) ** 2
    if shape == 0:
        return -0.5 * square - math.log(age * spread) - LOG_ROOT_TWO_PI
    decay = (shape + 0.5) * math.log1p(square / (2 * shape))
    return -decay - math.log(age * spread * math.sqrt(2 * shape)) - _log_beta(shape)


@kernel
def _age_at_hazard(target: float, law: Law) -> float:
    """Newton's method on log age against log hazard, kept inside a bracket."""
    low, high = -600.0, 600.0
    position = -math.log(abs(law[0]) + math.sqrt(law[1]) + law[2])
    variation = math.sqrt(law[1] + law[2] * abs(law[0])) / law[0]
    if 0 < variation < 1:
        # Nearly lognormal; the logistic law stands in for the normal score.
        score = min(max(0.56 * math.log(math.expm1(target)), -4.0), 4.0)
        position = score * variation - math.log(law[0] + law[2] / 2)
    for _ in range(200):
        age = math.exp(position)
        reached = cumulative_hazard_at(age, law)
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
    return np.array([cumulative_hazard_at(age, law) for age in ages])


@kernel
def _log_densities(ages: Array, law: Law) -> Array:
    return np.array([_log_density(age, law) for age in ages])


@kernel
def _ages_at_hazards(targets: Array, law: Law) -> Array:
    final = _final_hazard(law)
    ages = np.zeros(targets.size)
    for index, target in enumerate(targets):
        if index > 0 and target == targets[0]:  # The median is often asked for twice.
            ages[index] = ages[0]
        elif target > 0:
            ages[index] = _age_at_hazard(target, law) if target < final else math.inf
    return ages


@kernel
def _summarise(laws: Array, hazards: Array, horizon: float, table: Array) -> None:
    for row in range(len(laws)):
        gap, drift, volatility, drift_sd, shape = laws[row]
        law = (drift / gap, (drift_sd / gap) ** 2, (volatility / gap) ** 2, shape)
        for column, age in enumerate(_ages_at_hazards(hazards, law)):
            table[row, column] = age
        table[row, -2] = math.exp(-_final_hazard(law))
        table[row, -1] = -math.expm1(-cumulative_hazard_at(horizon, law))
