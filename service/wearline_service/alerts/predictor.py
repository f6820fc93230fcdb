"""What is known of a system that raises alerts."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import expit, logit

from wearline_service import checks, limits
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint

_SCORE_ROWS = 1000
LEAST_MARGIN = 1e-12


@dataclass(frozen=True)
class Platt:
    """Turns scores into probabilities by a logistic curve."""

    slope: float
    intercept: float

    def __post_init__(self) -> None:
        checks.finite("slope", self.slope)
        checks.finite("intercept", self.intercept)

    def __call__(self, scores: Array) -> Array:
        return expit(self.slope * scores + self.intercept)


@dataclass(frozen=True)
class LogOdds(Platt):
    """Corrects scores that are probabilities, by a logistic curve in their log odds."""

    margin: float = LEAST_MARGIN
    """Scores are kept this far from 0 and 1, whose log odds are infinite."""

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.between("margin", self.margin, LEAST_MARGIN, 0.5)

    def __call__(self, scores: Array) -> Array:
        return super().__call__(log_odds(scores, self.margin))


def log_odds(scores: Array, margin: float) -> Array:
    return logit(scores.clip(margin, 1 - margin))


@dataclass(frozen=True)
class IdentityMap:
    """Takes scores for the probabilities that they are."""

    def __call__(self, scores: Array) -> Array:
        return scores.clip(0, 1)


@dataclass(frozen=True)
class Isotonic:
    """Turns scores into probabilities by a table that never falls."""

    score: Array
    probability: Array

    def __post_init__(self) -> None:
        _check_scores(self.score, probability=self.probability)
        if (row := checks.first_row(np.diff(self.probability) < 0)) is not None:
            raise InvalidInputError(f"probability[{row + 1}]", "falls. Give values that never do.")
        checks.probability(f"probability[{self.score.size - 1}]", self.probability[-1])

    def __call__(self, scores: Array) -> Array:
        return np.interp(scores, self.score, self.probability)


Calibration: TypeAlias = Platt | LogOdds | IdentityMap | Isotonic


@dataclass(frozen=True)
class LinearClassifier:
    """Scores a unit by a weighted sum of its readings."""

    features: tuple[str, ...]
    weights: Array
    intercept: float

    def __post_init__(self) -> None:
        checks.not_empty("features", self.features, "the name of each")
        checks.at_most("features", len(self.features), limits.COVARIATES, "names", "Give fewer.")
        checks.same_length("weights", self.weights, "features", len(self.features))
        checks.finite_column("weights", self.weights)
        checks.finite("intercept", self.intercept)

    def score(self, readings: Array) -> Array:
        """`readings` has a row for each case."""
        return readings @ self.weights + self.intercept


@dataclass(frozen=True)
class ConfusionMatrix:
    """Past cases, counted by whether they raised an alert and whether they failed."""

    true_positives: float
    false_positives: float
    false_negatives: float
    true_negatives: float

    def __post_init__(self) -> None:
        for name, count in vars(self).items():
            checks.non_negative(name, count)
        if self.true_positives + self.false_positives == 0:
            raise InvalidInputError("", "has no alerts. Give true_positives or false_positives.")

    def probability(self, base_rate: float | None) -> float:
        """That an alert is true, by Bayes' rule."""
        true, false = self.true_positives, self.false_positives
        if base_rate is not None:
            failing, sound = true + self.false_negatives, false + self.true_negatives
            if min(failing, sound) == 0:
                raise InvalidInputError(
                    "", "needs both failing and sound cases for a base rate to apply. Give both."
                )
            true, false = base_rate * true / failing, (1 - base_rate) * false / sound
        return true / (true + false)


@dataclass(frozen=True)
class ScoreTable:
    """The failing and sound cases from each score up to the next."""

    score: Array
    failing: Array
    sound: Array
    unscored_failures: float = 0.0
    period: float | None = None

    def __post_init__(self) -> None:
        _check_scores(self.score, failing=self.failing, sound=self.sound)
        checks.non_negative("unscored_failures", self.unscored_failures)
        if self.period is not None:
            checks.positive("period", self.period)

    @classmethod
    def of(
        cls, scores: Array, failing: Mask, unscored_failures: float = 0, period: float | None = None
    ) -> "ScoreTable":
        """The best cut-off lies at a failing case. Other rows crowd towards the top scores."""
        edges = np.unique(scores)
        if edges.size > _SCORE_ROWS:
            checkpoint()
            at_failures = np.unique(scores[failing])
            stride = max(-(-at_failures.size // _SCORE_ROWS), 1)
            from_top = np.geomspace(1, edges.size, _SCORE_ROWS // 4).round().astype(int)
            edges = np.union1d(at_failures[::stride], edges[-from_top])

        def counts(kind: Mask) -> Array:
            checkpoint()
            ranked = np.sort(scores[kind])
            return np.diff(ranked.searchsorted(edges), append=ranked.size).astype(float)

        return cls(edges, counts(failing), counts(~failing), unscored_failures, period)


@dataclass(frozen=True)
class Predictor:
    """Whichever parts of an alerting system are known."""

    calibration: Calibration | None = None
    classifier: LinearClassifier | None = None
    alert_probability: float | None = None
    """That an alert with no score is true."""
    base_rate: float | None = None
    scores: ScoreTable | None = None


def _check_scores(score: Array, **columns: Array) -> None:
    checks.not_empty("score", score, "at least one")
    checks.at_most("score", score.size, limits.TABLE_POINTS, "rows", "Give fewer.")
    checks.finite_column("score", score)
    if (row := checks.first_row(np.diff(score) <= 0)) is not None:
        raise InvalidInputError(f"score[{row + 1}]", "is out of order. Give rising scores.")
    for name, column in columns.items():
        checks.same_length(name, column, "score", score.size)
        checks.non_negative_column(name, column)
