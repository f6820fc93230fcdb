"""Residuals, and tests of a fitted regression that allow for censoring and for the fit itself."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wearline_service.hazards.fitting.design import BASE_TERMS
from wearline_service.hazards.fitting.fit import RegressionFit
from wearline_service.hazards.fitting.sums import weighted_products
from wearline_service.hazards.histories import Histories
from wearline_service.numerics.arrays import Array, Mask, thinned
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.significance import Significance, chi_squared

SPARE_FAILURES = 10
_GRID_POINTS = 200
_REPLICATES = 1999


@dataclass(frozen=True)
class Residuals:
    """Cox-Snell residuals, one for each history."""

    hazard: Array
    """The cumulative hazard of each history."""
    failed: Mask

    @property
    def values(self) -> Array:
        """The cumulative hazard, plus 1 for a survivor."""
        return self.hazard + ~self.failed

    def expected(self) -> Array:
        """The mean of the exponential order statistic of each residual's rank."""
        means = np.empty(self.hazard.size)
        means[self.values.argsort(kind="stable")] = np.cumsum(1 / np.arange(means.size, 0, -1))
        return means


def stabilized(values: Array) -> Array:
    """The arcsine transform that evens out the scatter of exponential values."""
    angles: Array = np.arcsin(np.exp(-values / 2))
    return angles * (2 / math.pi)


def residuals_of(fit: RegressionFit, histories: Histories) -> Residuals:
    """Each history's cumulative hazard under the fit."""
    hazard = np.bincount(histories.history, _row_hazards(fit)[0]).astype(np.float64)
    failed = np.zeros(hazard.size, dtype=np.bool_)
    failed[histories.history[histories.failed]] = True
    return Residuals(hazard, failed)


def _row_hazards(fit: RegressionFit) -> tuple[Array, Array]:
    """The hazard gained in each row, and what its readings would have gained before it."""
    at_end = np.exp(fit.maximum.parameters @ fit.design.terms)
    gained = -np.expm1(fit.maximum.shape * fit.design.log_start) * at_end
    return gained, at_end - gained


def residual_tests(fit: RegressionFit, residuals: Residuals, seed: int) -> list[Significance]:
    """The Z and Kolmogorov-Smirnov tests, or none if there are too few failures.

    If the model holds, the shares of the total time on test at which the residuals fail are
    uniform. Fitting draws them closer to uniform than chance would, so each test's variance leaves
    out the part that the design's terms explain.
    """
    design = fit.design
    failures, spare = design.failures.size, design.failures.size - len(design.terms)
    if spare < SPARE_FAILURES:
        return []
    ranked = np.sort(residuals.hazard)
    on_test = np.cumsum(np.diff(ranked, prepend=0) * np.arange(ranked.size, 0, -1))
    failing = residuals.hazard[residuals.failed]
    order = failing.argsort(kind="stable")
    shares = on_test[ranked.searchsorted(failing[order])] / on_test[-1]
    checkpoint()
    basis = np.linalg.qr(design.terms.take(design.failures[order], axis=1).T).Q
    checkpoint()
    inflation = failures / spare

    variance = inflation * np.sum((shares - basis @ (shares @ basis)) ** 2)
    if variance < 1e-12:
        return []
    z = (shares.sum() - failures / 2) / math.sqrt(variance)

    ranks = thinned(failures, _GRID_POINTS)
    distance = np.abs(ranks + 0.5 - failures * shares[ranks]).max()
    explained = basis.cumsum(axis=0)[ranks]
    covariance = np.minimum.outer(ranks, ranks) + 1 - explained @ explained.T
    variances, axes = np.linalg.eigh(inflation * covariance)
    noise = np.random.default_rng(seed).standard_normal((_REPLICATES, ranks.size))
    paths = noise @ (axes * np.sqrt(variances.clip(0))) @ axes.T
    farther = int(np.sum(np.abs(paths).max(axis=1) >= distance))
    return [
        Significance("z", z, 2 * float(special.ndtr(-abs(z)))),
        Significance("kolmogorov_smirnov", distance / failures, (farther + 1) / (_REPLICATES + 1)),
    ]


def proportionality_tests(fit: RegressionFit) -> list[Significance]:
    """Score tests for adding covariate * ln(age): of all together, then of each.

    There are none if the histories cannot tell those terms from the model's own.
    """
    design, shape = fit.design, fit.maximum.shape
    size = 1 + len(design.names)
    plain = np.r_[0, BASE_TERMS : len(design.terms)]
    gained, before = _row_hazards(fit)
    # The integrals of 1, ln(age) and its square over each row's hazard.
    log_end, log_start = design.terms[1] - 1 / shape, design.log_start
    first = gained * log_end - before * log_start
    second = gained * (log_end**2 + shape**-2) - before * log_start * (2 * log_end + log_start)
    sums = [
        weighted_products(design.terms, weight)[np.ix_(plain, plain)]
        for weight in (gained, first, second)
    ]
    information = np.block([[sums[0], sums[1]], [sums[1], sums[2]]])
    failing = design.terms.take(design.failures, axis=1)
    observed = np.append(failing[plain].sum(axis=1), failing[plain] @ failing[1])
    score = observed - information[0]

    fitted, added = slice(size + 1), slice(size + 1, None)
    overlap = information[added, fitted] @ np.linalg.pinv(information[fitted, fitted])
    score = score[added] - overlap @ score[fitted]
    variance = information[added, added] - overlap @ information[fitted, added]
    if np.linalg.eigvalsh(variance)[0] <= 1e-12 * np.abs(information).max():
        return []
    each = zip(design.names, (score**2 / variance.diagonal()).tolist(), strict=True)
    return [
        chi_squared("proportionality", float(score @ np.linalg.solve(variance, score)), size - 1),
        *(chi_squared(name, statistic, 1) for name, statistic in each),
    ]
