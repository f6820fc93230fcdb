"""A Weibull life's posterior from ranges and records, on a grid, and its predictive law."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline_service import limits
from wearline_service.distributions.classic import LEAST_SHAPE
from wearline_service.distributions.figures import B_HAZARDS, LIVES, reliability_of
from wearline_service.distributions.tabulated import Tabulated
from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.fitting.likelihood import Ages, Observations, observe
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.estimates import Estimate, normal_score

SURE = 0.9
"""The probability that a stated range holds the truth."""
_SHAPES, _LIVES, _ZOOMS = 48, 96, 12
_NEGLIGIBLE = 20.0  # In log density, below the peak.
_STEEPEST = 200.0
_TABLE_HAZARDS = np.append(
    np.geomspace(1e-8, 1e-3, 60, endpoint=False), np.geomspace(1e-3, 14, 340)
)


@dataclass(frozen=True)
class Range:
    low: float
    high: float

    def log_density(self, log: Array) -> Array:
        """Of the logarithm, up to a constant."""
        centre, half = math.log(self.low * self.high) / 2, math.log(self.high / self.low) / 2
        return -0.5 * ((log - centre) * (normal_score(SURE) / half)) ** 2


@dataclass(frozen=True)
class Prior:
    shape: Range | float
    life: Range | None
    """None is flat in the logarithm."""
    life_is_mean: bool = False
    """Otherwise it is B10."""


@dataclass(frozen=True)
class Posterior:
    """Weibull laws, each with its probability."""

    shape: Array
    log_scale: Array
    weight: Array
    is_sparse: Mask
    """Marks a coarser grid, which is enough for the mean of a smooth figure."""

    def parameters(self, confidence: float) -> list[Estimate]:
        logs = {"shape": np.log(self.shape), "scale": self.log_scale}
        return [self._estimate(name, log, confidence) for name, log in logs.items()]

    def figures(self, ages: Sequence[float], confidence: float) -> list[Estimate]:
        """In the order of `life_figures`."""
        log_mean = self.log_scale + scipy.special.gammaln(1 + 1 / self.shape)
        logs = [log_mean, *(self.log_scale + np.log(B_HAZARDS)[:, None] / self.shape)]
        found = [self._estimate(*pair, confidence) for pair in zip(LIVES, logs, strict=True)]
        for age in ages:
            checkpoint()
            log_hazard = self.shape * (np.log(age) - self.log_scale)
            hazard = np.exp(log_hazard)
            exact = log_mean + hazard + np.log(scipy.special.gammaincc(1 / self.shape, hazard))
            left = np.where(hazard < 500, exact, np.log(age / self.shape) - log_hazard)
            found += [
                reliability_of(self._estimate("reliability", log_hazard.clip(-700), confidence)),
                self._estimate("mean_remaining_life", left, confidence),
            ]
        return found

    def predictive(self) -> Tabulated:
        """The life of a new unit: each law's survival, weighed by its probability."""
        reach = np.log(_TABLE_HAZARDS[[0, -1]])[:, None] / self.shape + self.log_scale
        ends = np.clip([reach.min(), reach.max()], math.log(limits.SMALLEST * 2), _LOG_LARGEST)
        log_age = np.linspace(ends[0], ends[1], 60)
        for hazards in (np.geomspace(1e-8, 14, 60), _TABLE_HAZARDS):
            reached = np.log(-np.log1p(-self._failed(log_age).clip(1e-300, 1 - 1e-15)))
            log_age = np.unique(np.interp(np.log(hazards), reached, log_age))
        survival = np.minimum.accumulate((1 - self._failed(log_age)).clip(0, 1))
        falls = np.diff(survival, prepend=1.0) < 0
        if np.count_nonzero(falls) < _LIVES:
            raise _too_far()
        return Tabulated(tuple(np.exp(log_age[falls]).tolist()), tuple(survival[falls].tolist()))

    def _failed(self, log_age: Array) -> Array:
        checkpoint()
        hazard = np.exp((self.shape * (log_age[:, None] - self.log_scale)).clip(-80, 4))
        failed: Array = -np.expm1(-hazard) @ self.weight
        return failed

    def _estimate(self, name: str, log: Array, confidence: float) -> Estimate:
        distinct, index = np.unique(log, return_inverse=True)
        weight = np.bincount(index, self.weight)
        levels = [0.5, (1 - confidence) / 2, (1 + confidence) / 2]
        value, lower, upper = np.exp(np.interp(levels, weight.cumsum() - weight / 2, distinct))
        if distinct.size == 1:
            return Estimate(name, float(value))
        spread = math.sqrt((distinct - distinct @ weight) ** 2 @ weight)
        return Estimate(name, float(value), float(value * spread), float(lower), float(upper))


_LOG_LARGEST = math.log(limits.LARGEST / 2)


def posterior_of(prior: Prior, records: Records) -> Posterior:
    if prior.life is None and (records.failures == 0 or not records.working_until.any()):
        raise UnidentifiableError(
            "prior",
            "needs a range for B10 or the mean life, unless a unit failed and one was seen "
            "working. Give one.",
        )
    data, belief = observe(records, records.oldest_age), prior.shape

    def marginal(log_shape: Array) -> Array:
        assert isinstance(belief, Range)
        mass = _given_shapes(prior, data, np.exp(log_shape[0]))[1]
        return np.array([scipy.special.logsumexp(mass, axis=1) + belief.log_density(log_shape[0])])

    if isinstance(belief, Range):
        ends = np.log([[LEAST_SHAPE], [_STEEPEST]])
        log_shape = np.linspace(*_support(marginal, ends[0], ends[1], _SHAPES), _SHAPES)[:, 0]
        shape, log_prior = np.exp(log_shape), belief.log_density(log_shape)
    else:
        shape, log_prior = np.array([belief]), np.zeros(1)
    log_scale, mass = _given_shapes(prior, data, shape)
    mass += log_prior[:, None]
    if not math.isfinite(mass.max()):
        raise _too_far()
    kept = mass > mass.max() - _NEGLIGIBLE
    weight = np.exp(mass[kept] - mass.max())
    row, column = kept.nonzero()
    peak = weight.argmax()
    is_sparse = ((row - row[peak]) % 3 == 0) & ((column - column[peak] + row - row[peak]) % 4 == 0)
    is_sparse |= shape.size == 1
    return Posterior(shape[row], log_scale[kept], weight / weight.sum(), is_sparse)


def _too_far() -> UnidentifiableError:
    return UnidentifiableError(
        "prior", "and the records together leave no usable life. Check its ranges and time unit."
    )


def _given_shapes(prior: Prior, data: Observations, shape: Array) -> tuple[Array, Array]:
    """A row for each shape: log scales that span its posterior, and the log mass at each."""

    def total(ages: Ages) -> Array:
        sums = []
        for each in shape.tolist():
            checkpoint()
            sums.append(np.exp(each * ages.log) @ ages.weight)
        return np.array(sums)[:, None]

    power, log_unit = shape[:, None], math.log(data.unit)
    exposure = total(data.failures) + total(data.survivals) + total(data.interval_starts)
    spans = np.hstack(
        [
            data.found_failed.age**power,
            data.interval_ends.age**power - data.interval_starts.age**power,
        ]
    )
    counts = np.append(data.found_failed.weight, data.interval_ends.weight)
    failures, logs = data.failures.weight.sum(), data.failures.log @ data.failures.weight
    to_life = scipy.special.gammaln(1 + 1 / power)
    if not prior.life_is_mean:
        to_life = math.log(B_HAZARDS[1]) / power

    def log_density(log_scale: Array) -> Array:
        log_rate = -power * (log_scale - log_unit)
        rate = np.exp(log_rate.clip(max=600))
        value: Array = failures * (np.log(power) + log_rate) + power * logs - rate * exposure
        for row in range(shape.size if counts.size else 0):
            checkpoint()
            # In logs where the probability would underflow, so that the way up always shows.
            log_hazard = log_rate[row, :, None] + np.log(spans[row])
            exact = np.log(-np.expm1(-np.exp(log_hazard.clip(-30, 4))))
            value[row] += (exact + (log_hazard + 30).clip(max=0)) @ counts
        return value + prior.life.log_density(log_scale + to_life) if prior.life else value

    farthest = np.full(shape.size, _LOG_LARGEST)
    low, high = _support(log_density, -farthest, farthest, _LIVES // 2)
    # Rows are staggered, so that together they resolve a quantile more finely than each does.
    steps = np.arange(_LIVES) + (0.5 + 0.618 * np.arange(shape.size))[:, None] % 1
    width = (high - low)[:, None] / _LIVES
    log_scale = low[:, None] + width * steps
    return log_scale, log_density(log_scale) + np.log(width)


def _support(
    log_density: Callable[[Array], Array], low: Array, high: Array, points: int
) -> tuple[Array, Array]:
    """Narrows each row's ends to where its density, which has one peak, is not negligible."""
    rows = np.arange(low.size)
    for _ in range(_ZOOMS):
        grid = np.linspace(low, high, points, axis=1)
        value = np.fmax(log_density(grid), -np.inf)
        matters = value >= value.max(axis=1, keepdims=True) - _NEGLIGIBLE
        first = (matters.argmax(axis=1) - 1).clip(0)
        last = (points - matters[:, ::-1].argmax(axis=1)).clip(max=points - 1)
        low, high = grid[rows, first], grid[rows, last]
        if (last - first).min() > points // 4:
            break
    return low, high
