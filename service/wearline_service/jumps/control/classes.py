"""Candidate rules of each class, with their exact figures."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

from wearline_service.jumps.control import kernels
from wearline_service.jumps.control.cells import CELLS, Cells, cycles_of
from wearline_service.jumps.control.rules import (
    Boundary,
    Line,
    Rectangle,
    SurvivalContour,
    contour_ages,
    due_ages,
)
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.search import zoomed_minima
from wearline_service.policies.cycle import Cycle
from wearline_service.policies.precision import precision_of
from wearline_service.policies.rules import AgeLimit, Rule, RunToFailure
from wearline_service.policies.terms import Terms

_FRONTIER_TARGETS = np.linspace(0.05, 0.98, 24)

_Tried = list[tuple[Array, Array]]


@dataclass(frozen=True)
class Candidates:
    cycles: Cycle[Array]
    values: Array
    rule_at: Callable[[int], Rule]

    @property
    def best(self) -> Rule:
        return self.rule_at(int(self.values.argmin()))


class Search:
    """`broad` also covers rules that are dear but precise, for the frontier."""

    def __init__(self, cells: Cells, terms: Terms, broad: bool) -> None:
        self._cells, self._terms, self._broad = cells, terms, broad
        self._tables = cells.tables(terms.discount_rate)

    def _judged(self, totals: Array, rule_at: Callable[[int], Rule]) -> Candidates:
        cycles = cycles_of(totals, self._terms.discount_rate)
        return Candidates(cycles, self._terms.value(cycles), rule_at)

    def _totals(self, ages: Array) -> Array:
        return self._cells.totals(ages, self._terms.discount_rate)

    def age_limit(self) -> Candidates:
        ages = self._cells.ages[1:]
        return self._judged(
            self._tables[:, :, 1:].sum(axis=1), lambda at: AgeLimit(float(ages[at]))
        )

    def rectangle(self) -> Candidates:
        """Every pair of age and level at once."""
        cells = self._cells

        def rule_at(index: int) -> Rule:
            below, cell = divmod(index, CELLS - 1)
            level = (
                float(cells.grid.lower_edges[below + 1]) if below + 1 < cells.grid.points else None
            )
            return Rectangle(float(cells.ages[cell + 1]) if cell + 2 < CELLS else None, level)

        totals = np.cumsum(self._tables[:, :, 1:], axis=1)
        if cells.model.failure_level is None:  # The level foretells nothing.
            top = (cells.grid.points - 1) * (CELLS - 1)
            return self._judged(totals[:, -1], lambda index: rule_at(top + index))
        return self._judged(totals.reshape(len(totals), -1), rule_at)

    def survival_contour(self) -> Candidates:
        """Searched by the log odds of its probability."""
        cells, tried = self._cells, _Tried()

        def values_at(odds: Array) -> Array:
            probability = expit(odds.reshape(-1, 1))
            ages = contour_ages(cells.model, probability, cells.grid.levels)
            return self._tried(tried, probability, ages)

        zoomed_minima(values_at, np.linspace(-14, 20, 400 if self._broad else 120)[None])
        return self._among(tried, SurvivalContour)

    def line(self) -> Candidates:
        """Searched by the logarithms of where it meets the two axes.

        The best lines lie in a narrow slanting valley, so each age gets its own best level.
        """
        cells, tried = self._cells, _Tried()
        levels, points = cells.grid.levels, 48 if self._broad else 28
        log_levels = np.log(np.geomspace(cells.grid.spacing, 30 * levels[-1], points))

        def values_at(log_age: Array, log_level: Array) -> Array:
            age, level = np.exp(log_age).repeat(log_level.shape[1]), np.exp(log_level).ravel()
            ages = (age[:, None] * (1 - levels / level[:, None])).clip(0)
            return self._tried(tried, np.column_stack([age / level, level]), ages)

        def least_at(log_age: Array) -> Array:
            grids = np.tile(log_levels, (log_age.size, 1))
            return zoomed_minima(partial(values_at, log_age), grids)

        log_ages = np.log(np.geomspace(4 * cells.step, 1000 * cells.ages[-1], points))
        zoomed_minima(least_at, log_ages[None])
        return self._among(tried, Line)

    def _tried(self, tried: _Tried, settings: Array, ages: Array) -> Array:
        """The value of each row of settings, which joins `tried` with its totals."""
        tried.append((settings, totals := self._totals(ages)))
        return self._terms.value(cycles_of(totals, self._terms.discount_rate))

    def _among(self, tried: _Tried, rule: type[Line | SurvivalContour]) -> Candidates:
        settings = np.vstack([each for each, _ in tried])
        totals = np.hstack([each for _, each in tried])
        return self._judged(totals, lambda index: rule(*settings[index].tolist()))

    def boundary(self, rate: float) -> Candidates:
        """`rate` is that of some other rule, to start from."""
        cells, terms = self._cells, self._terms
        if cells.model.failure_level is None:  # A staircase would only chase the grid's error.
            return replace(
                self.age_limit(), rule_at=lambda at: Boundary((0.0,), (float(cells.ages[at + 1]),))
            )
        staircases: list[Array] = []
        for _ in range(30):
            before, rate = rate, terms.prices.rate(self._step(staircases, rate)).item()
            if math.isclose(rate, before, rel_tol=1e-7):
                break
        if self._broad or terms.target is not None:
            self._trade_for_precision(staircases, rate)
        if terms.target is not None:
            # Prices find only the convex part of the trade-off, so the simpler classes compete too.
            for simpler in (self.rectangle(), self.survival_contour(), self.line()):
                staircases.append(due_ages(simpler.best, cells.model, cells.grid.levels))
        return self._judged(
            self._totals(np.array(staircases)), lambda index: self._boundary_of(staircases[index])
        )

    def _step(
        self, staircases: list[Array], rate: float, price: float = 0, precision: float = 0
    ) -> Cycle[Array]:
        """Adds the cheapest staircase at a cost rate, with a price on missing a precision."""
        terms = self._terms
        preventive, corrective = terms.prices.charges(rate)
        weights = [
            -rate - terms.discount_rate * preventive,
            corrective - preventive + price * (1 - precision),
        ]
        nudge = 1e-13 * terms.prices.preventive
        due = kernels.cheapest_staircase(
            self._tables, np.array(weights + [price] * (price > 0)), nudge
        )
        staircases.append(np.where(due < CELLS - 1, self._cells.ages[due], np.inf))
        return cycles_of(self._totals(staircases[-1][None]), terms.discount_rate)

    def _trade_for_precision(self, staircases: list[Array], least_rate: float) -> None:
        """For each of several precisions, bisects on the least price that reaches it."""
        prices, target = self._terms.prices, self._terms.target
        aims = [(aim, 8) for aim in _FRONTIER_TARGETS[:: 1 if self._broad else 3].tolist()]
        for aim, rounds in aims + ([] if target is None else [(target, 16)]):
            low, high, rate = -5.0, 7.0, least_rate
            for _ in range(rounds):
                middle = (low + high) / 2
                cycle = self._step(
                    staircases,
                    rate,
                    math.exp(middle) * max(prices.corrective, prices.preventive),
                    aim,
                )
                rate = prices.rate(cycle).item()
                low, high = (low, middle) if precision_of(cycle) >= aim else (middle, high)

    def _boundary_of(self, ages: Array) -> Rule:
        rows = ages < np.append(np.inf, ages[:-1])
        if not rows.any():
            return RunToFailure()
        return Boundary(
            tuple(self._cells.grid.lower_edges[rows].tolist()), tuple(ages[rows].tolist())
        )
