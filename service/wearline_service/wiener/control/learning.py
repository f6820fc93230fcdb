"""Policies for units that differ, and whose drift or noise is learnt from their readings."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.cycle import Cycle
from wearline_service.policies.terms import Terms
from wearline_service.wiener.control import learning_kernels as kernels
from wearline_service.wiener.control.rules import LearningLimits, LevelLimit
from wearline_service.wiener.control.scaled import Scaled, new_life
from wearline_service.wiener.control.walk import best_gap

_PRECISION_SCORES = np.linspace(-5.5, 4.5, 11)
_REACH = 6.0
_MOST_POINTS = 400
# Once so few units are left, grids half as fine cost no accuracy that shows.
_FEW_LEFT = 0.05
_KEPT_BYTES = 16 * 2**20


class Learning:
    """A table of limits has a row of gaps for each inspection, and a column for each variance."""

    def __init__(self, scaled: Scaled, terms: Terms) -> None:
        self.scaled, self.terms = scaled, terms
        noise = math.sqrt(scaled.variance)
        # Fine enough to show the next move's spread at the distance from which it can fail.
        wanted = min(
            0.05 if scaled.variances.size == 1 else 0.08, 0.5 / (abs(scaled.drift) / noise + 3)
        )
        self._points_wanted = (
            math.asinh((1 + abs(scaled.drift) + _REACH * noise) * 3 / noise) / wanted
        )
        self._points = int(min(max(self._points_wanted, 48), _MOST_POINTS))
        self._stages: list[tuple[kernels.Step, kernels.Grid]] = []
        self._failures: dict[int, Array] = {}

    def free_memory(self) -> None:
        """Drops what only speeds up a further sweep."""
        self._failures.clear()

    def cycle(self, table: Array, discount_rate: float) -> Cycle[float]:
        return self._sweep(table, discount_rate, None)

    def best_table(self, best: Array, cycle: Cycle[float]) -> tuple[Array, Cycle[float]]:
        """Dinkelbach's iteration from a table and its cycle, which it never does worse than."""
        prices, discount_rate = self.terms.prices, self.terms.discount_rate
        for _ in range(20):
            rate, table = prices.rate(cycle), best.copy()
            preventive, corrective = prices.charges(rate)
            charges = np.array(
                [preventive, corrective, -rate * self.scaled.interval, prices.inspection]
            )
            found = self._sweep(table, discount_rate, charges)
            if prices.rate(found) < rate:
                best, cycle = table, found
            # The error left is about the square of the last gain.
            if not prices.rate(found) < rate * (1 - 2e-3):
                break
        return best, cycle

    def current_estimate_table(self) -> Array:
        """The limits that would be best if each inspection's estimates were certain."""
        scaled, walk = self.scaled, self.scaled.walk()
        spread = math.sqrt(scaled.variance * scaled.uncertainty)
        fastest = max(scaled.drift + 4 * spread, 1e-3 * math.sqrt(scaled.variance))
        drifts = np.geomspace(fastest / 16, fastest, 9) if spread else np.array([scaled.drift])
        coarse = scaled.variances[:: max(scaled.variances.size // 4, 1)]
        gaps = np.empty((drifts.size, coarse.size))
        for row, column in np.ndindex(gaps.shape):
            checkpoint()
            drift = float(drifts[row]) * walk.gap / walk.interval
            known = replace(walk, drift=drift, volatility=scaled.volatility_of(coarse[column]))
            gaps[row, column] = best_gap(known, self.terms) / walk.gap
        table = scaled.table_of(None)
        ages = np.arange(1.0, len(table))
        for column, variance in enumerate(scaled.variances):
            by_drift = [np.interp(math.sqrt(variance), np.sqrt(coarse), row) for row in gaps]
            for _ in range(8):  # The estimate at the limit depends a little on the limit.
                drift = (scaled.drift + scaled.uncertainty * (1 - table[:-1, column])) / (
                    1 + scaled.uncertainty * ages
                )
                table[:-1, column] = (
                    table[:-1, column] + 3 * np.interp(drift, drifts, by_drift)
                ) / 4
        return table

    def rule_of(self, table: Array) -> LearningLimits:
        scaled = self.scaled
        gaps = np.vstack([table[:-1], table[-2:-1] if len(table) > 1 else 0 * table])
        volatilities = [scaled.volatility_of(variance) for variance in scaled.variances]
        return LearningLimits(
            tuple((scaled.interval * np.arange(1, len(table) + 1)).tolist()),
            tuple(volatilities) if len(volatilities) > 1 else (),
            tuple(scaled.model.levels_at(gaps.ravel() * scaled.gap).tolist()),
        )

    def notices(self, rule: LevelLimit | LearningLimits | None) -> list[Notice]:
        scaled, notices = self.scaled, []
        last = (
            rule.last_age if isinstance(rule, LearningLimits) else scaled.horizon * scaled.interval
        )
        if (left := new_life(scaled.model).survival(np.array([last])).item()) > 0.01:
            message = (
                f"About {left:.1%} of units would not fail by age {last:,.6g}. "
                "They count as replaced then, under every policy."
            )
            notices.append(Notice(Concern.MAY_NEVER_FAIL, message))
        if self._points_wanted > 2 * _MOST_POINTS or scaled.drift > 2:
            message = (
                "The signal moves too far between inspections for the grid, so costs are rough."
            )
            notices.append(Notice(Concern.COARSE_GRID, message))
        return notices

    def _sweep(self, table: Array, discount_rate: float, charges: Array | None) -> Cycle[float]:
        """The cycle under `table`. Given `charges`, it first overwrites each row with the best."""
        scaled = self.scaled
        ages = np.arange(len(self._stages), len(table) + 1.0)
        for left in new_life(scaled.model).survival(ages * scaled.interval) if ages.size else ():
            checkpoint()
            self._stages.append(self._stage(len(self._stages), 1 if left > _FEW_LEFT else 2))
        values = np.zeros((scaled.variances.size, self._stages[len(table)][1].points, 4))
        fallback = np.zeros(scaled.variances.size)
        scratch = np.empty((4, scaled.variances.size * self._points * kernels.SCORES.size))
        for age in reversed(range(len(table))):
            checkpoint()
            step, grid = self._stages[age]
            step = step._replace(discount_rate=discount_rate * scaled.interval)
            next_grid, failures = self._stages[age + 1][1], self._failures_at(age)
            values = kernels.step_back(step, grid, next_grid, failures, values, table[age], scratch)
            if charges is not None and age > 0:
                table[age - 1] = fallback = kernels.best_limits(values, grid, charges, fallback)
        preventive, corrective, uptime, inspections = (
            values[scaled.prior_column, 0].clip(0).tolist()
        )
        return Cycle(
            min(preventive, 1.0), min(corrective, 1.0), uptime * scaled.interval, inspections
        )

    def _failures_at(self, age: int) -> Array:
        """Every sweep needs the same, so they are kept while there is room."""
        if (failures := self._failures.get(age)) is None:
            step, grid = self._stages[age]
            failures = kernels.failures_from(step, grid, kernels.gaps_of(grid))
            if len(self._failures) * grid.stride * failures.nbytes < _KEPT_BYTES:
                self._failures[age] = failures
        return failures

    def _stage(self, age: int, stride: int) -> tuple[kernels.Step, kernels.Grid]:
        scaled, shape = self.scaled, self.scaled.shape + age / 2
        step = scaled.step_at(age)
        if shape < math.inf:
            weights = np.exp(-0.5 * _PRECISION_SCORES**2)
            precisions = special.gammaincinv(shape, special.ndtr(_PRECISION_SCORES)) / shape
            step = step._replace(
                moves=np.asarray(special.stdtrit(2 * shape, special.ndtr(kernels.SCORES)), float),
                precisions=np.stack([precisions, weights / weights.sum()]),
            )
        # The grid covers the gaps that a unit can have at this age.
        noise = np.sqrt(np.maximum(scaled.variances, scaled.variance))
        centre = 1 - scaled.drift * age
        reach = _REACH * noise * math.sqrt(age + scaled.uncertainty * age**2)
        bend = math.sqrt(scaled.variance)
        nearest = np.maximum(centre - reach, 1e-3 * min(bend, 1))
        farthest = np.maximum(centre + reach, nearest + abs(scaled.drift) + _REACH * noise)
        starts, ends = np.arcsinh(nearest / bend), np.arcsinh(farthest / bend)
        points = self._points // stride
        spacings = np.maximum(ends - starts, 1e-12) / (points - 1)
        return step, kernels.Grid(scaled.variances, bend, starts, spacings, points, stride)
