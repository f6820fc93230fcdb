"""The Weibull fit to failures and survivors, by Newton's method on the profile likelihood.

For a given shape the best scale has a closed form, and what is left is concave in the shape.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from wearline_service.distributions.classic import GREATEST_SHAPE, LEAST_SHAPE, Weibull
from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array, Mask, Number
from wearline_service.numerics.cancellation import checkpoint

_USUAL_SHAPE = 1.5
_SAMPLE_ROWS = 4000
_BATCH_ROUNDS = 25


def _profile_slopes(shape: Number, lead: Number, variance: Number) -> tuple[Number, Number]:
    """Per failure, the profile likelihood's slope in the shape and minus its second derivative.

    Log ages weigh as their exposure. `lead` is how far the failures' mean is above theirs.
    """
    return 1 / shape + lead, 1 / shape**2 + variance


@dataclass(frozen=True)
class WeibullMaximum:
    """A Weibull law's parameters, with the likelihood there."""

    shape: float
    log_scale: float
    log_likelihood: float
    information: Array
    """The observed information of (ln shape, ln scale)."""


class WeibullLikelihood:
    """Of exact failures and survivors, which may enter late."""

    def __init__(self, records: Records) -> None:
        self._records, self.failures = records, records.failures
        # With the oldest age as the unit of time, no power of an age overflows.
        self._log_unit = math.log(records.oldest_age)
        log_age = np.log(records.age)
        log_age -= self._log_unit
        weights = records.count
        self._failure_logs = float(
            log_age @ (records.failed if weights is None else records.failed * weights)
        )
        if records.entry_age is not None:
            # An entry takes back the exposure before it, as a survivor of negative weight would.
            late = records.entry_age > 0
            weights = np.ones(log_age.size) if weights is None else weights
            log_age = np.concatenate([log_age, np.log(records.entry_age[late]) - self._log_unit])
            weights = np.concatenate([weights, -weights[late]])
        self._log_age, self._weights = log_age, weights
        self._squares, self._scratch = log_age * log_age, np.empty(log_age.size)

    def exposure(self, shape: float) -> tuple[float, float, float]:
        """Σ age^shape, and the mean and variance of log age under those weights."""
        checkpoint()
        terms = np.multiply(self._log_age, shape, out=self._scratch)
        np.exp(terms, out=terms)
        if self._weights is not None:
            terms *= self._weights
        total = terms.sum()
        mean = terms @ self._log_age / total
        return float(total), float(mean), float(terms @ self._squares / total - mean * mean)

    def log_scale_for(self, shape: float, failures: float) -> float:
        """The log scale at which the data would be expected to hold this many failures."""
        return self._log_unit + float(np.log(self.exposure(shape)[0] / failures)) / shape

    def at(self, shape: float, log_scale: float | None = None) -> WeibullMaximum:
        """The likelihood at these parameters, or at the best scale for this shape."""
        return self._summary(shape, log_scale, self.exposure(shape))

    def maximum(self, log_scale: float | None = None) -> WeibullMaximum:
        """The best shape for a fixed scale, or the best of both."""
        low, high = LEAST_SHAPE, GREATEST_SHAPE
        shape = self._first_shape(log_scale)
        for _ in range(200):
            exposure = self.exposure(shape)
            gain, curvature = self._derivatives(shape, log_scale, exposure)
            low, high = (shape, high) if gain > 0 else (low, shape)
            # Newton in 1/shape, in which the score is nearly linear.
            shrink = 1 - gain / (curvature * shape) if curvature > 0 else math.nan
            if abs(shrink - 1) < 1e-10:
                break
            shape = shape / shrink if shrink > 0 else math.nan
            if not low < shape < high:
                shape = math.sqrt(low * high)
            if high < low * (1 + 1e-9):
                exposure = self.exposure(shape)
                break
        if not LEAST_SHAPE * 1.001 < shape < GREATEST_SHAPE / 1.001:
            raise UnidentifiableError(
                "age",
                f"the likelihood keeps rising as the Weibull shape goes to "
                f"{'zero' if shape < 1 else 'infinity'}, so no finite estimate exists. "
                "Set fixed.shape to estimate the scale alone.",
            )
        return self._summary(shape, log_scale, exposure)

    def _first_shape(self, log_scale: float | None) -> float:
        """That of a sample of a large table, from which a few passes over it are enough."""
        stride = self._records.age.size // _SAMPLE_ROWS
        if stride >= 5 and (sample := self._records.select(slice(None, None, stride))).failures:
            with suppress(UnidentifiableError):
                return WeibullLikelihood(sample).maximum(log_scale).shape
        return _USUAL_SHAPE

    def _derivatives(
        self, shape: float, log_scale: float | None, exposure: tuple[float, float, float]
    ) -> tuple[float, float]:
        """The log-likelihood's slope in the shape, and minus its second derivative."""
        total, mean, variance = exposure
        failures = self.failures
        if log_scale is None:
            gain, curvature = _profile_slopes(shape, self._failure_logs / failures - mean, variance)
            return failures * gain, failures * curvature
        gain = failures / shape + self._failure_logs
        offset = log_scale - self._log_unit
        expected = total * math.exp(min(-shape * offset, 500))
        return (
            gain - failures * offset - expected * (mean - offset),
            failures * shape**-2 + expected * (variance + (mean - offset) ** 2),
        )

    def _summary(
        self, shape: float, log_scale: float | None, exposure: tuple[float, float, float]
    ) -> WeibullMaximum:
        total, mean, variance = exposure
        failures = self.failures
        if log_scale is None:
            log_scale = self._log_unit + float(np.log(total / failures)) / shape
        offset = log_scale - self._log_unit
        expected = total * float(np.exp(-shape * offset))
        log_likelihood = (
            failures * (math.log(shape) - shape * offset - self._log_unit)
            + (shape - 1) * self._failure_logs
            - expected
        )
        lever = shape * (mean - offset)
        on_shape = failures + expected * (shape**2 * variance + lever**2)
        across = shape * (failures - expected - expected * lever)
        information = np.array([[on_shape, across], [across, expected * shape**2]])
        return WeibullMaximum(shape, log_scale, log_likelihood, information)


def fitted_exposures(life: Weibull, age: Array, failed: Mask, entry: Array | None) -> Array:
    """Fits each row of ages, starting from `life`. Gives H(age) - H(entry), up to a row's factor.

    The unknown is a power of the cumulative hazard of `life`. A row that did not settle is NaN.
    """
    logs = life.shape * np.log(age / life.scale)
    target = np.vecdot(logs, failed) / np.count_nonzero(failed, axis=1)
    if entry is not None:
        entry_logs = life.shape * np.log(np.where(entry > 0, entry / life.scale, 1.0))
    power = np.ones(len(logs))
    for _ in range(_BATCH_ROUNDS):
        exposure: Array = np.exp(power[:, None] * logs)
        levered = exposure * logs
        first, second = levered.sum(axis=1), np.vecdot(levered, logs)
        if entry is not None:
            unseen = np.exp(power[:, None] * entry_logs) * (entry > 0)
            exposure -= unseen
            first, second = first - unseen @ entry_logs, second - unseen @ entry_logs**2
        total = exposure.sum(axis=1)
        mean = first / total
        gain, curvature = _profile_slopes(power, target - mean, second / total - mean**2)
        step = gain / (power * curvature)
        if not (np.abs(step) > 1e-7).any():
            break
        power *= np.exp(step.clip(-1, 1))
    exposure[~(np.abs(step) <= 1e-7)] = np.nan
    return exposure
