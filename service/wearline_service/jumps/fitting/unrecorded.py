"""The failure age and level together, when some failures have no recorded cause.

Such a failure happens at the rate h_age(t) + h_wait(time since the last jump) · P(a jump passes
the failure level). A jump in the unit's last row speaks for the level, but how strongly depends on
how the readings were taken. So each cause has odds of showing one, which are estimated too.

A cause that no record names stays in the model only if it lowers the BIC. If it does not, the other
law's bounds span those of the fits with and without it. Standard errors take the laws of waits and
sizes as known.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import pairwise

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.errors import RefusalError, UnidentifiableError
from wearline_service.jumps.fitting.ends import Ends, Terms
from wearline_service.jumps.fitting.laws import LawFit, fit_one, undetermined
from wearline_service.lifetimes.fitting.families import FAMILIES
from wearline_service.lifetimes.fitting.fit import FittedLaw, rank
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.derivatives import maximize_by_differences

_GREATEST_LOG_ODDS = 14.0
_RIDGE = 1e-6  # Odds of 0 or infinity leave no curvature to invert.


@dataclass(frozen=True)
class Cause:
    """One way to fail, by age or by level, and the families to try for it."""

    name: str
    families: Sequence[str]
    records: Records
    """As if every failure without a cause were its own. Searches start from their fits."""
    recorded: int
    terms: Callable[[Distribution, float], Terms]
    log_odds: float
    """Where the search for its odds of showing a jump starts."""
    upper: float | None = None


@dataclass(frozen=True)
class _Joint:
    value: float
    fits: Mapping[str, FittedLaw]
    events: Mapping[str, float]


class _Coordinates:
    """One cause's coordinates: those of its family, and then its log odds."""

    def __init__(self, cause: Cause, family: str) -> None:
        self.cause = cause
        self.first = fit_one(cause.name, family, cause.records, cause.upper)
        assert self.first.curvature is not None
        self.curvature, self._family = self.first.curvature, FAMILIES[family]
        self.start = [*self._family.point_of(self.first.life, self.curvature.unit), cause.log_odds]
        self.low = [*(each.low for each in self._family.parameters), -_GREATEST_LOG_ODDS]
        self.high = [*(each.high for each in self._family.parameters), _GREATEST_LOG_ODDS]
        # Differences move one cause at a time, and the other's terms stay as they were.
        self.terms = lru_cache(32)(self._terms)

    def law(self, point: Sequence[float]) -> Distribution:
        unit = self.curvature.unit
        fixed = {"upper": unit} if self.first.family == "beta" else {}
        return self._family.law_at(point[:-1], unit, **fixed)

    def _terms(self, point: tuple[float, ...]) -> Terms:
        return self.cause.terms(self.law(point), point[-1])


def fit_together(ends: Ends, causes: Sequence[Cause]) -> tuple[list[LawFit], float]:
    """The laws of the causes that the data support, and the log-likelihood of the ends.

    A cause that no record names must earn its place by BIC.
    """
    sets = [causes] + [[each] for each in causes if each.recorded == ends.recorded]
    found, refusals = [], []
    for subset in sets:
        try:
            found.append(_best_families(subset))
        except UnidentifiableError as error:
            refusals.append(error)
    if not found:
        raise refusals[0]

    def bic(laws: list[LawFit]) -> float:
        size = laws[-1].best.estimated_parameters
        return size * math.log(max(ends.failures, 8)) - 2 * laws[-1].best.log_likelihood

    best = min(found, key=bic)
    if len(best) < len(found[0]):
        (both,) = (law.best for law in found[0] if law.name == best[0].name)
        best = [replace(best[0], with_other_cause=both)]
    return best, best[-1].best.log_likelihood


def _best_families(causes: Sequence[Cause]) -> list[LawFit]:
    """Ranks one cause's families at a time, holding the other's, until neither changes."""
    axes = cache(lambda index, family: _Coordinates(causes[index], family))

    @cache
    def joint(families: tuple[str, ...]) -> _Joint | None:
        return _maximum([axes(*pair) for pair in enumerate(families)])

    def swapped(held: tuple[str, ...], index: int, family: str) -> FittedLaw:
        found = joint((*held[:index], family, *held[index + 1 :]))
        if found is None:
            raise undetermined(causes[index].name, family)
        return found.fits[causes[index].name]

    def alone(index: int, family: str) -> FittedLaw:
        first: FittedLaw = axes(index, family).first
        return first

    chosen = tuple(
        rank(cause.records, cause.families, partial(alone, index)).best.family
        for index, cause in enumerate(causes)
    )
    tried = set()
    while chosen not in tried:
        tried.add(chosen)
        rankings = []
        for index, cause in enumerate(causes):
            rankings.append(rank(cause.records, cause.families, partial(swapped, chosen, index)))
            chosen = (*chosen[:index], rankings[-1].best.family, *chosen[index + 1 :])
    best = joint(chosen)
    assert best is not None
    return [
        LawFit(cause.name, ranking, cause.records, best.events[cause.name])
        for cause, ranking in zip(causes, rankings, strict=True)
    ]


def _maximum(axes: Sequence[_Coordinates]) -> _Joint | None:
    edges = np.cumsum([0, *(len(each.start) for each in axes)]).tolist()
    parts = [slice(start, stop) for start, stop in pairwise(edges)]

    def terms_at(point: Array) -> list[Terms]:
        values = point.tolist()
        return [each.terms(tuple(values[part])) for each, part in zip(axes, parts, strict=True)]

    def value(point: Array) -> float:
        try:
            terms = terms_at(point)
        except (RefusalError, OverflowError):
            return -math.inf
        return sum(each.known for each in terms) + float(np.log(_total_rate(terms)).sum())

    start, low, high = (
        np.concatenate([getattr(each, name) for each in axes]) for name in ("start", "low", "high")
    )
    maximum = maximize_by_differences(value, start, low, high)
    if not maximum.converged or not math.isfinite(value(maximum.point)):
        return None
    covariance = np.linalg.pinv(_RIDGE * np.eye(start.size) - maximum.hessian, hermitian=True)
    terms, fits, events = terms_at(maximum.point), {}, {}
    for each, part, own in zip(axes, parts, terms, strict=True):
        law = slice(part.start, part.stop - 1)
        inside = (low[law] < maximum.point[law]) & (maximum.point[law] < high[law])
        curvature = replace(
            each.curvature,
            information=np.linalg.pinv(covariance[law, law], hermitian=True),
            interior=tuple(np.flatnonzero(inside).tolist()),
        )
        life, name = each.law(maximum.point[part].tolist()), each.cause.name
        fits[name] = FittedLaw(each.first.family, life, maximum.value, start.size, curvature)
        events[name] = each.cause.recorded + float((own.rate / _total_rate(terms)).sum())
    return _Joint(maximum.value, fits, events)


def _total_rate(terms: Sequence[Terms]) -> Array:
    return terms[0].rate if len(terms) == 1 else terms[0].rate + terms[1].rate
