"""The proportional hazards model, and the chain that its readings follow."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wearline_service.distributions.classic import Weibull
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.caching import cached_property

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

    def part(self, covariates: Mask) -> "Regression":
        """The regression whose risk score counts only these covariates."""
        return replace(self, coefficients=np.where(covariates, self.coefficients, 0.0))

    @cached_property
    def baseline(self) -> Weibull:
        """The life at a risk score of zero."""
        return Weibull(self.shape, self.scale)

    def clock(self, age: Array) -> Array:
        """The cumulative hazard at a risk score of zero."""
        return self.baseline.cumulative_hazard(age)

    def log_hazard(self, age: Array, score: Array) -> Array:
        return self.baseline.log_hazard(age) + score


@dataclass(frozen=True)
class Bands:
    """A scale, cut into bands."""

    covariate: int | None
    """Its position in the regression, or None for the risk score."""
    cuts: Array
    part: Regression | None = None
    """Gives the part of the risk score that is cut, if not the whole."""


@dataclass(frozen=True)
class Process:
    """The Markov chain that readings follow."""

    interval: float
    scores: Array
    """The risk score of each state."""
    initial: Array
    period_starts: Array
    transitions: Array
    """For each period, the probabilities of each move over one interval."""
    bands: tuple[Bands, ...] = ()
    values: Array | None = None
    """For each state, the typical reading of each covariate, where known."""

    def reachable_from(self, state: int) -> Indices:
        """The states that a unit in `state` can ever be in."""
        moves = self.transitions.sum(axis=0) > 0
        reached = np.arange(self.scores.size) == state
        while (new := moves[reached].any(axis=0) & ~reached).any():
            reached |= new
        return np.flatnonzero(reached)

    def periods_at(self, ages: Array) -> Indices:
        """The age period of a step that begins at each age."""
        return self.period_starts.searchsorted(ages + 1e-9 * self.interval, side="right") - 1

    def states_of(self, readings: Array, scores: Array) -> Indices:
        """The state of each column of readings, whose risk scores are given."""
        if not self.bands:
            order = self.scores.argsort()
            ranked = self.scores[order]
            return order[((ranked[1:] + ranked[:-1]) / 2).searchsorted(scores)]
        return band_states(self.bands, readings, scores)


def band_states(bands: tuple[Bands, ...], readings: Array, scores: Array) -> Indices:
    """The combination of bands of each column of readings. The last scale changes fastest."""
    states = np.zeros(scores.size, dtype=np.int64)
    for scale in bands:
        values = scores if scale.covariate is None else readings[scale.covariate]
        if scale.part:
            values = scale.part.risk_score(readings)
        band = np.zeros(scores.size, dtype=np.uint8)
        for cut in scale.cuts:  # With so few cuts this beats a binary search.
            band += values >= cut
        states = states * (scale.cuts.size + 1) + band
    return states


class Inspection(NamedTuple):
    """A unit's latest readings, in the model's order, and its age when they were taken."""

    age: float
    readings: Array


@dataclass(frozen=True)
class ProportionalHazards:
    """The hazard given the readings, and how the readings move."""

    regression: Regression
    process: Process

    def given(self, inspection: Inspection | None) -> tuple["ProportionalHazards", Indices]:
        """One unit's model from its inspection on, and which of our states each of its states is.

        The unit starts in a copy of its state that has its own risk score, and never returns to it.
        """
        regression, process = self.regression, self.process
        if inspection is None:
            return self, np.arange(process.scores.size)
        readings = inspection.readings[:, None]
        score = regression.risk_score(readings)
        state = process.states_of(readings, score).item()
        states = np.append(state, process.reachable_from(state))
        scores = process.scores[states]
        if process.values is not None:
            typical = process.values[state]
            fixed = (process.values[states] == typical).all(axis=0)
            scores += regression.coefficients[fixed] @ (inspection.readings - typical)[fixed]
        scores[0] = score.item()
        moves = process.transitions.take(states, axis=1).take(states, axis=2)
        moves[:, 1:, 0] = moves[:, 0, 1:][:, states[1:] == state] = 0.0
        own = Process(
            process.interval,
            scores.clip(-GREATEST_SCORE, GREATEST_SCORE),
            np.eye(1, states.size)[0],
            process.period_starts,
            moves,
        )
        return ProportionalHazards(regression, own), states
