"""The proportional hazards model, and the chain that its readings follow."""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service.numerics.arrays import Array, Indices

GREATEST_SCORE = 200.0


@dataclass(frozen=True)
class Regression:
    """A Weibull hazard, times the exponential of a risk score."""

    shape: float
    scale: float
    names: tuple[str, ...]
    coefficients: Array
    references: Array

    def risk_score(self, readings: Array) -> Array:
        """`readings` has a row for each covariate."""
        scores: Array = self.coefficients @ (readings - self.references[:, None])
        return scores

    def clock(self, age: Array) -> Array:
        """The cumulative hazard at a risk score of zero."""
        return (age / self.scale) ** self.shape

    def log_hazard(self, age: Array, score: Array) -> Array:
        ageing = 0 * age if self.shape == 1 else (self.shape - 1) * np.log(age / self.scale)
        return math.log(self.shape / self.scale) + ageing + score


@dataclass(frozen=True)
class Bands:
    covariate: int | None
    """Its position in the regression, or None for the risk score."""
    cuts: Array


@dataclass(frozen=True)
class Process:
    interval: float
    scores: Array
    """The risk score of each state."""
    initial: Array
    period_starts: Array
    transitions: Array
    """For each period, the probabilities of each move over one interval."""
    bands: tuple[Bands, ...] = ()

    def periods_at(self, ages: Array) -> Indices:
        return self.period_starts.searchsorted(ages + 1e-9 * self.interval, side="right") - 1

    def states_of(self, readings: Array, scores: Array) -> Indices:
        """The state of each column of readings, whose risk scores are given."""
        if not self.bands:
            order = self.scores.argsort()
            ranked = self.scores[order]
            return order[((ranked[1:] + ranked[:-1]) / 2).searchsorted(scores)]
        return band_states(self.bands, readings, scores)


def band_states(bands: tuple[Bands, ...], readings: Array, scores: Array) -> Indices:
    states = np.zeros(scores.size, dtype=np.int64)
    for scale in bands:
        values = scores if scale.covariate is None else readings[scale.covariate]
        band = np.zeros(scores.size, dtype=np.uint8)
        for cut in scale.cuts:  # With so few cuts this beats a binary search.
            band += values >= cut
        states = states * (scale.cuts.size + 1) + band
    return states


@dataclass(frozen=True)
class ProportionalHazards:
    regression: Regression
    process: Process
