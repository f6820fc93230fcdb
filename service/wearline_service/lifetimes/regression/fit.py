"""The most likely regression, under every kind of censoring and late entry."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from wearline_service.errors import InvalidInputError, UnidentifiableError
from wearline_service.lifetimes.fitting import formulas
from wearline_service.lifetimes.fitting.families import FAMILIES
from wearline_service.lifetimes.fitting.fit import fit_family
from wearline_service.lifetimes.fitting.fitted_law import Curvature, FittedLaw
from wearline_service.lifetimes.fitting.likelihood import Ages, log_failure_within
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.derivatives import Terms
from wearline_service.numerics.newton import maximize

FORMULAS = {
    "weibull": formulas.WEIBULL,
    "lognormal": formulas.LOGNORMAL,
    "log_logistic": formulas.LOG_LOGISTIC,
    "exponential": formulas.WEIBULL,
}
_CHUNK, _SAMPLE = 8192, 4000
_LOG_STEEPNESS = (math.log(0.05), math.log(300))
# A likelihood that only levels off, as when a group has no failure, ends up flatter than this.
_LEVEL = 1e-4


@dataclass(frozen=True)
class Design:
    """Standardised terms under a row of ones, with a column for each record."""

    names: Sequence[str]
    rows: Array
    means: Array
    deviations: Array


@dataclass(frozen=True, kw_only=True)
class FittedRegression(FittedLaw):
    """The reference unit's law, and the covariates' coefficients in their terms' own units."""

    coefficients: Array
    standard_errors: Array
    gain: float
    """In log-likelihood, over the same family with no covariates."""


class _Likelihood:
    """Its coordinates are -ln(spread), and then the design's effects on ln(age / oldest age)."""

    def __init__(self, family: str, records: Records, design: Design) -> None:
        self._formula = formulas.LocationScale(FORMULAS[family].standard, shape_first=True)
        self._records, self._design, self._weights = records, design, records.weights
        checkpoint()
        nowhere = np.zeros(records.age.size)
        entry = nowhere if records.entry_age is None else records.entry_age
        seen = nowhere if records.last_seen_age is None else records.last_seen_age
        earlier = records.ended & ~records.failed
        self._failures = self._parts(records.failed, records.age)
        self._survivals = self._parts(~records.ended, records.age)
        self._entries = self._parts(entry > 0, entry)
        self._found_failed = self._parts(earlier & (seen == 0), records.age)
        self._intervals = self._parts(earlier & (seen > 0), seen, records.age)
        checkpoint()
        self._constant = -float(self._weights @ np.log(np.where(records.failed, records.age, 1)))

    def _parts(self, chosen: Mask, *ages: Array) -> list[tuple[Array, Array, Array]]:
        """The weights, the design and the log ages of a few rows at a time."""
        (rows,), unit, design = chosen.nonzero(), self._records.oldest_age, self._design.rows
        return [
            (self._weights[own], design.take(own, axis=1), np.log([it[own] / unit for it in ages]))
            for own in (rows[part] for part in chunks(rows.size, _CHUNK))
        ]

    def _terms(self, point: Array) -> Iterator[tuple[Array, Terms]]:
        """Each row's term, with its derivatives in the steepness and in its own location."""
        at, cumulative = np.array([point[0], 0.0]), self._formula.cumulative
        groups = self._failures, self._survivals, self._entries, self._found_failed, self._intervals
        for parts in groups:
            for index in chunks(len(parts), 1):
                ((weight, rows, logs),) = parts[index]
                ages = [Ages(own, own, weight) for own in logs - point[1:] @ rows]
                if parts is self._failures:
                    terms = self._formula.density(at, ages[0])
                    terms[0] += ages[0].log  # The density is per unit of the true age.
                elif parts is self._found_failed:
                    terms = log_failure_within(cumulative(at, ages[0]))
                elif parts is self._intervals:
                    before = cumulative(at, ages[0])
                    terms = log_failure_within(cumulative(at, ages[1]) - before) - before
                else:
                    terms = cumulative(at, ages[0]) * (1 if parts is self._entries else -1)
                yield rows, terms * weight

    def __call__(self, point: Array) -> tuple[float, Array, Array]:
        value, gradient, hessian = self._constant, 0 * point, np.zeros((point.size, point.size))
        for rows, (own, steepen, shift, steepen_twice, across, shift_twice) in self._terms(point):
            value += own.sum()
            gradient[0] += steepen.sum()
            gradient[1:] += rows @ shift
            hessian[0, 0] += steepen_twice.sum()
            hessian[0, 1:] += rows @ across
            hessian[1:, 1:] += (rows * shift_twice) @ rows.T
        hessian[1:, 0] = hessian[0, 1:]
        return value, gradient, hessian


def fit_regression(
    family: str, records: Records, design: Design, reference: Array
) -> FittedRegression:
    """`reference` has the reference unit's terms."""
    plain, unit, width = fit_family(family, records), records.oldest_age, len(design.rows)
    to_family = _TO_FAMILY.get(family, np.eye(2))
    start = np.zeros(1 + width)
    start[:2] = to_family.T @ FAMILIES[family].point_of(plain.life, unit)
    low, high = np.full((2, start.size), np.inf) * [[-1], [1]]
    low[0], high[0] = (0, 0) if family == "exponential" else _LOG_STEEPNESS
    if (step := records.age.size // _SAMPLE) > 2:  # Most of the way up is found on a sample.
        sample = (
            records.select(slice(None, None, step)),
            replace(design, rows=design.rows[:, ::step]),
        )
        # The sample's own maximum is a few units of log-likelihood off, so precision is wasted.
        rough = maximize(
            _Likelihood(family, *sample), start, low, high, tolerance=0.01, iterations=10
        )
        start = rough.point if rough.converged else start
    best = maximize(_Likelihood(family, records, design), start, low, high)
    free = np.arange(family == "exponential", start.size)
    curvatures, axes = np.linalg.eigh(-np.nan_to_num(best.hessian)[np.ix_(free, free)])
    if free[0] == 0 and not low[0] < best.point[0] < high[0]:
        raise UnidentifiableError(
            "covariates",
            "leave the lives no spread that can be estimated. Give fewer, or more failures.",
        )
    if not best.converged or curvatures[0] < _LEVEL:
        loosest = np.abs(axes[len(free) - width + 1 :, 0]).argmax()
        raise UnidentifiableError(
            "covariates",
            f"{design.names[loosest][:100]!r} parts the failures from the survivors, as a group "
            "with no failure does, so its effect has no finite estimate. Merge or leave it out.",
        )
    covariance = np.zeros(best.hessian.shape)
    covariance[np.ix_(free, free)] = (axes / curvatures) @ axes.T
    to_reference = np.eye(2, start.size)
    to_reference[1, 2:] = (reference - design.means) / design.deviations
    to_law = to_family @ to_reference
    try:
        life = FAMILIES[family].law_at((to_law @ best.point).tolist(), unit)
    except (InvalidInputError, OverflowError):
        raise UnidentifiableError(
            "settings", "put the life too far beyond the data to mean anything. Check their units."
        ) from None
    information = np.linalg.pinv(to_law @ covariance @ to_law.T, hermitian=True)
    return FittedRegression(
        family,
        life,
        best.value,
        free.size,
        Curvature(unit, information, tuple(range(len(to_law))), _no_profile),
        coefficients=best.point[2:] / design.deviations,
        standard_errors=np.sqrt(covariance.diagonal()[2:]) / design.deviations,
        gain=best.value - plain.log_likelihood,
    )


# From (-ln spread, location) to each family's own coordinates.
_TO_FAMILY = {"lognormal": np.array([[0.0, 1], [-1, 0]]), "exponential": np.array([[0.0, -1]])}


def _no_profile() -> NoReturn:
    raise TypeError("A regression's bounds are Wald's.")
