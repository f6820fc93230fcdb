"""Rank regression: a straight line through the median ranks on probability paper."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline_service import checks, limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.classic import Exponential, Lognormal, Normal, Weibull
from wearline_service.distributions.further import LogLogistic
from wearline_service.errors import InvalidInputError, UnidentifiableError
from wearline_service.lifetimes.fitting.fitted_law import FittedLaw
from wearline_service.lifetimes.fitting.likelihood import observe
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint

_CHUNK = 4096


@dataclass(frozen=True)
class Paper:
    """Scales on which a family is the line: age, or its logarithm = location + spread * score."""

    score: Callable[[Array], Array]
    law: Callable[[float, float], Distribution]
    in_logs: bool = True
    through_origin: bool = False


def _normal_score(share: Array) -> Array:
    return scipy.special.ndtri(share)


PAPERS = {
    "weibull": Paper(
        lambda share: np.log(-np.log1p(-share)), lambda at, by: Weibull(1 / by, math.exp(at))
    ),
    "lognormal": Paper(_normal_score, Lognormal),
    "log_logistic": Paper(
        lambda share: np.log(share / (1 - share)), lambda at, by: LogLogistic(1 / by, math.exp(at))
    ),
    "normal": Paper(_normal_score, Normal, in_logs=False),
    "exponential": Paper(
        lambda share: -np.log1p(-share),
        lambda at, by: Exponential(1 / by),
        in_logs=False,
        through_origin=True,
    ),
}


@dataclass(frozen=True)
class Line:
    """The centre of the points, and their sums of squares and products about it."""

    age: float
    score: float
    ages: float
    scores: float
    across: float

    @property
    def r_squared(self) -> float:
        return min(self.across / self.ages * self.across / self.scores, 1.0)


@dataclass(frozen=True)
class MedianRanks:
    """A point for each failure, in order of age."""

    age: Array
    probability: Array
    _lines: dict[str, Line] = field(default_factory=dict)

    def line(self, family: str) -> Line:
        if family not in self._lines:
            paper = PAPERS[family]
            x, y = np.log(self.age) if paper.in_logs else self.age, paper.score(self.probability)
            centre = (0.0, 0.0) if paper.through_origin else (float(x.mean()), float(y.mean()))
            x, y = x - centre[0], y - centre[1]
            self._lines[family] = Line(*centre, float(x @ x), float(y @ y), float(x @ y))
        return self._lines[family]


def median_ranks(records: Records, exact: bool) -> MedianRanks:
    """With Johnson's adjustment for survivors. One of a failure's own age outlives it."""
    if records.failed_earlier is not None or records.entry_age is not None:
        raise InvalidInputError(
            "method",
            "a rank regression needs exact ages at failure, and no late entry. Use likelihood.",
        )
    failures = round(records.failures)
    checks.at_most("count", failures, limits.RANKED_FAILURES, "failures", "Use likelihood.")
    age, survived = records.age.compress(records.failed), records.age.compress(~records.failed)
    if records.count is None:
        age.sort()
        survived.sort()
        removed = survived.searchsorted(age).astype(np.float64)
    else:
        age = np.sort(age.repeat(records.count[records.failed].astype(np.intp)))
        order = survived.argsort()
        removed = np.append(0.0, records.count[~records.failed][order].cumsum())
        removed = removed[survived[order].searchsorted(age)]
    if failures < 2 or age[0] == age[-1]:
        raise UnidentifiableError(
            "method", "a rank regression needs failures at two ages or more. Give a prior instead."
        )
    checkpoint()
    units = records.units
    at_risk = units - removed - np.arange(failures)
    rank = (units + 1) * -np.expm1(-np.log1p(1 / at_risk).cumsum())
    probability = (rank - 0.3) / (units + 0.4)
    for start in range(0, failures if exact else 0, _CHUNK):
        checkpoint()
        rows = slice(start, start + _CHUNK)
        probability[rows] = scipy.special.betaincinv(rank[rows], units + 1 - rank[rows], 0.5)
    return MedianRanks(age, probability)


def regress(family: str, records: Records, ranks: MedianRanks, *, on_x: bool) -> FittedLaw:
    """`on_x` minimises the errors in age, and otherwise those in rank."""
    paper, line = PAPERS[family], ranks.line(family)
    try:
        spread = line.across / line.scores if on_x else line.ages / line.across
        life = paper.law(line.age - spread * line.score, spread)
    except (InvalidInputError, ArithmeticError):
        life = None
    if life is None or not math.isfinite(value := observe(records, 1.0).log_likelihood(life)):
        raise UnidentifiableError(
            "method", f"the line through these ranks is no usable {family} law. Use likelihood."
        )
    return FittedLaw(family, life, value, 1 if paper.through_origin else 2)
