"""Maximum likelihood for each effect of repair, with bounds on the best one's parameters.

The shares are searched on a grid, and then from its three highest hills. Over
8,000 rows, a sample of machines finds the hills. Bounds are Wald's in logs for shape and scale, and
the profile likelihood's for the shares.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations_with_replacement, product
from typing import TypeAlias

import numpy as np
import scipy

from wearline_service.distributions.classic import Weibull
from wearline_service.errors import UnidentifiableError
from wearline_service.limits import LARGEST, SMALLEST
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.estimates import (
    Estimate,
    covariance_from,
    normal_score,
    positive_estimate,
)
from wearline_service.repairs.likelihood import Likelihood, Peak
from wearline_service.repairs.log import RepairLog
from wearline_service.repairs.model import LEAST_SHAPE, MINIMAL, MOST_SHAPE, Repairs, Work

# Shares are searched as log odds, since 0.001 and 0.999 both matter after a thousand repairs.
# These odds stand for exactly 0 and 1.
_EDGE = 16.0
_GRID = np.array([-_EDGE, -9, -7, -5.5, -4, -3, -2, -1, 0, 1, 2, 3, 4.5, 6.5, _EDGE])
_STARTS, _STEP, _SAMPLED_ROWS, _SHARP_ROWS = 3, 1e-3, 4000, 50_000
# Up to this error in the log odds, the profile likelihood is as good as a parabola.
_SMALL_ERROR = 0.1
Cell: TypeAlias = tuple[int, ...]


def _share(odds: float) -> float:
    return float(odds > 0) if abs(odds) >= _EDGE else 1 / (1 + math.exp(-odds))


def _around(cell: Cell) -> Iterator[Cell]:
    return product(*(range(max(at - 1, 0), min(at + 2, _GRID.size)) for at in cell))


@dataclass(frozen=True)
class Candidate:
    model: Repairs
    log_likelihood: float
    bic: float
    free: tuple[str, ...]
    """The shares that were estimated."""
    odds: Array


class _Profile:
    """The likelihood against the log odds of the `free` shares, at the best shape and scale."""

    def __init__(self, log: RepairLog, known: Work, free: tuple[str, ...]) -> None:
        self._log, self._known, self._free, self._shape = log, known, free, 1.5
        self._peaks: dict[tuple[float, ...], Peak] = {}
        self._losses: dict[Cell, float] = {}

    def work(self, odds: Array) -> Work:
        known, free = self._known, dict(zip(self._free, map(_share, odds), strict=True))
        return Work(known.effect, free.get("q", known.q), free.get("overhaul_q", known.overhaul_q))

    def peak(self, odds: Array) -> Peak:
        if (peak := self._peaks.get(key := tuple(odds))) is None:
            peak = self._peaks[key] = Likelihood(self._log, self.work(odds)).peak(self._shape)
        self._shape = peak.shape if math.isfinite(peak.shape) else 1.5
        return peak

    def loss(self, odds: Array) -> float:
        value = self.peak(odds).log_likelihood
        return -value if math.isfinite(value) else 1e300

    def best(self) -> Array:
        """Climbs from each of the highest hills on a grid, which a sample of a large log finds."""
        if not (size := len(self._free)):
            return np.empty(0)
        few = self._log.sample(_SAMPLED_ROWS)
        sample = self if few is self._log else _Profile(few, self._known, self._free)
        highest, *others = sorted({*map(self._top, sample.hills())}, key=self._loss_at)
        odds = self._climb(_GRID[list(highest)])
        for top in others:
            # Between its neighbours, a hill rises by less than it falls to the lowest of them.
            if 2 * self._loss_at(top) - max(map(self._loss_at, _around(top))) < self.loss(odds):
                odds = min(odds, self._climb(_GRID[list(top)]), key=self.loss)
        for at in range(size):
            edge = np.where(np.arange(size) == at, math.copysign(_EDGE, odds[at]), odds)
            odds = edge if self.loss(edge) <= self.loss(odds) + 1e-7 else odds
        return odds

    def hills(self) -> list[Cell]:
        """The cells of the grid that no neighbour beats, the best first."""
        cells = product(range(_GRID.size), repeat=len(self._free))
        hills = [cell for cell in cells if self._step(cell) == cell]
        return sorted(hills, key=self._loss_at)[:_STARTS]

    def _loss_at(self, cell: Cell) -> float:
        if cell not in self._losses:
            self._losses[cell] = self.loss(_GRID[list(cell)])
        return self._losses[cell]

    def _step(self, cell: Cell) -> Cell:
        return min([cell, *_around(cell)], key=self._loss_at)

    def _top(self, cell: Cell) -> Cell:
        while (higher := self._step(cell)) != cell:
            cell = higher
        return cell

    def _climb(self, start: Array) -> Array:
        if start.size == 1:
            at = int(_GRID.searchsorted(start[0]))
            ends = _GRID[max(at - 1, 0)], _GRID[min(at + 1, _GRID.size - 1)]
            line = scipy.optimize.minimize_scalar(
                lambda odds: self.loss(np.array([odds])), bounds=ends, options={"xatol": 1e-4}
            )
            odds, loss = np.array([line.x]), float(line.fun)
        else:
            inside = start.clip(-7, 7)  # The likelihood is flat at the edges.
            simplex = np.vstack([inside, inside + 0.7 * np.eye(start.size)])
            found = scipy.optimize.minimize(
                self.loss,
                inside,
                method="Nelder-Mead",
                bounds=[(-_EDGE, _EDGE)] * start.size,
                options={"initial_simplex": simplex, "xatol": 1e-2, "fatol": 1e-7},
            )
            odds, loss = found.x, float(found.fun)
        return odds if loss < self.loss(start) else start

    def bound(self, odds: Array, at: int, edge: float, level: float) -> float:
        """The share at which the profile, on the way to `edge`, has fallen to `level`."""

        @lru_cache
        def excess(own: float) -> float:
            if odds.size == 1:
                return self.loss(np.array([own])) + level
            held = self.loss(np.roll([own, other := odds[1 - at]], at))
            # A large log has one sharp peak, so a share that still leans on its edge stays there.
            leans = abs(other) == _EDGE and self._log.age.size > _SHARP_ROWS
            if leans and held <= self.loss(np.roll([own, math.copysign(9, other)], at)):
                return held + level
            found = scipy.optimize.minimize_scalar(
                lambda other: self.loss(np.roll([own, other], at)),
                bounds=(-9, 9),
                options={"xatol": 0.02},
            )
            return min(float(found.fun), held) + level

        if odds[at] == edge or excess(edge) <= 0:
            return _share(edge)
        if excess(odds[at]) >= 0:
            return _share(odds[at])
        return _share(scipy.optimize.brentq(excess, odds[at], edge, xtol=2e-3))


def fit_effect(log: RepairLog, effect: str, overhaul_q: float | None) -> Candidate:
    """An `overhaul_q` of None is estimated."""
    free = ("q",) * (effect != MINIMAL) + ("overhaul_q",) * (overhaul_q is None)
    failures, parameters = log.failures.sum(), 2 + len(free)
    if np.count_nonzero(log.failures) < parameters:
        raise UnidentifiableError(
            "event",
            f"has too few failures at distinct ages for the {parameters} parameters of {effect} "
            "repair. Add the records of like machines.",
        )
    profile = _Profile(log, Work(effect, 1.0, overhaul_q or 0.0), free)
    peak = profile.peak(odds := profile.best())
    if not (LEAST_SHAPE < peak.shape < MOST_SHAPE and SMALLEST < peak.scale < LARGEST):
        raise UnidentifiableError(
            "age",
            f"under {effect} repair, the likelihood has no maximum at a shape from {LEAST_SHAPE:g} "
            f"to {MOST_SHAPE:g}: the failures are too regular or too bunched. Add more machines.",
        )
    model = Repairs(Weibull(peak.shape, peak.scale), profile.work(odds))
    bic = parameters * math.log(failures) - 2 * peak.log_likelihood
    return Candidate(model, peak.log_likelihood, bic, free, odds)


def estimates(log: RepairLog, fitted: Candidate, confidence: float) -> list[Estimate]:
    """Shape and scale have Wald bounds in logs. A share has those of its profile likelihood."""
    law, odds = fitted.model.first_failure, fitted.odds
    profile, score = _Profile(log, fitted.model.work, fitted.free), normal_score(confidence)
    errors = _standard_errors(log, profile, np.r_[np.log([law.shape, law.scale]), odds]).tolist()
    found = [
        positive_estimate(name, value, error, confidence) if error else Estimate(name, value)
        for name, value, error in (("shape", law.shape, errors[0]), ("scale", law.scale, errors[1]))
    ]
    for at, (name, error) in enumerate(zip(fitted.free, errors[2:], strict=True)):
        share, level = _share(odds[at]), fitted.log_likelihood - score**2 / 2
        if 0 < error < _SMALL_ERROR:
            lower, upper = (_share(odds[at] + side * score * error) for side in (-1, 1))
        else:
            lower, upper = (profile.bound(odds, at, edge, level) for edge in (-_EDGE, _EDGE))
        estimate = Estimate(name, share, None, lower, upper)
        found.append(replace(estimate, standard_error=error * share * (1 - share) or None))
    return found


def _standard_errors(log: RepairLog, profile: _Profile, point: Array) -> Array:
    """Of log shape, log scale and the log odds. 0 for a share at its edge, which is held."""

    @lru_cache(maxsize=3)
    def likelihood(*odds: float) -> Likelihood:
        return Likelihood(log, profile.work(np.array(odds)))

    def value(at: Array) -> float:
        return likelihood(*at[2:]).at(*np.exp(at[:2]))

    free = np.r_[True, True, np.abs(point[2:]) < _EDGE]
    steps, information = _STEP * np.eye(point.size), np.zeros((point.size, point.size))
    for one, other in combinations_with_replacement(np.flatnonzero(free), 2):
        corners = product((-1, 1), repeat=2)
        bend = sum(a * b * value(point + b * steps[one] + a * steps[other]) for a, b in corners)
        information[one, other] = information[other, one] = -bend / (4 * _STEP**2)
    covariance = covariance_from(information, free)
    if covariance is None:  # The shares have no effect, as at a shape of 1.
        covariance = covariance_from(information, np.arange(point.size) < 2)
    return np.zeros(point.size) if covariance is None else np.sqrt(covariance.diagonal())
