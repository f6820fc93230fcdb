"""The exact cost of any rule, as a sum over cells of level and age.

Both only rise, so a unit is in service in a cell exactly when that cell lies inside the rule's
boundary. Each figure is then a sum over levels of a running total up to that level's due age.

The grid of ages ends when about one unit in a million is left. A rule that replaces far sooner gets
a finer one. Whole levels are followed one by one up to 1,024. Otherwise they are pooled into 384,
which keeps each wait's and jump's mean and variance, so long sums stay right.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wearline_service import limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.lattice import cell_sums, mean_survival
from wearline_service.distributions.tabulated import Tabulated
from wearline_service.errors import InvalidInputError
from wearline_service.jumps.control import kernels
from wearline_service.jumps.control.rules import due_ages
from wearline_service.jumps.flow import Flow, far_quantile, level_grid, mean_after
from wearline_service.jumps.model import JumpDegradation, survival
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.quadrature import panel_integrals
from wearline_service.policies.cycle import Cycle, only
from wearline_service.policies.rules import Rule

CELLS = 1024
SHORTEST_HORIZON = 1e6 * limits.SMALLEST  # So that every age on a grid is valid in a rule.
_LEFT_AT_HORIZON = 1e-6
# Fewer planned replacements than this are within the grid's error, and count as none.
_HARDLY_ANY = 1e-5
_WINDOW_BINS = 14
_OFFSETS = (np.arange(4) - 1.5) / 4


def horizon_of(model: JumpDegradation) -> float:
    """The age by which all but one unit in a million have ended, from coarse trial grids."""
    latest = min(
        far_quantile(law, _LEFT_AT_HORIZON) for law in (model.failure_age, model.alarm_age)
    )
    horizon = latest if latest < math.inf else 100 * far_quantile(model.interarrival, 0.01)
    for _ in range(60):
        if not SHORTEST_HORIZON < horizon < limits.LARGEST:
            break
        grid, step = level_grid(model, horizon, points=64), horizon / 128
        left = grid.holding(model.failure_level) @ Flow(model, step, 128, grid).occupancy
        left *= _lasting(model, step * np.arange(128.0))
        # The trial's own error is of the size sought, so it looks for a share that it can see.
        cells = int(np.flatnonzero(left > 10 * _LEFT_AT_HORIZON).max(initial=0)) + 1
        if cells < 32:
            horizon = 2 * cells * step
        elif cells < 128 or horizon >= latest:
            return min(1.15 * cells * step, latest)
        else:
            horizon = min(3 * horizon, latest)
    raise InvalidInputError("", "has lives that never end, or end at once. Check its laws' units.")


def _lasting(model: JumpDegradation, ages: Array) -> Array:
    return survival(model.failure_age, ages) * survival(model.alarm_age, ages)


class Cells:
    def __init__(self, model: JumpDegradation, horizon: float, window: float | None) -> None:
        self.model, self.window = model, window
        self.step = horizon / (CELLS - 1)
        if (wait_step := model.interarrival.step()) and wait_step > self.step:
            self.step = wait_step / math.floor(wait_step / self.step)
        self.ages: Array = self.step * np.arange(float(CELLS))
        self.grid = level_grid(model, horizon)
        self._flow = Flow(model, self.step, CELLS, self.grid)
        self._holds = self.grid.holding(model.failure_level)
        laws = (model.failure_age, model.alarm_age)
        self._knots = np.concatenate([np.empty(0), *(law.knots() for law in laws if law)])
        self._tables: dict[float, Array] = {}

    def tables(self, discount_rate: float) -> Array:
        """Running totals by level and age: uptime, failures and any early replacements."""
        if discount_rate not in self._tables:
            checkpoint()
            model, flow, holds = self.model, self._flow, self._holds
            times = self._time_in_cells(
                lambda age: np.exp(-discount_rate * age) * _lasting(model, age)
            )
            fatal = holds - mean_after(flow.jumps, holds)
            by_age = self._ends_in_cells(model.failure_age, model.alarm_age, discount_rate)
            tables = np.zeros(
                (2 if self.window is None or discount_rate else 3, *flow.occupancy.shape)
            )
            kernels.accumulate(tables[0], flow.occupancy, holds, times, False)
            kernels.accumulate(tables[1], flow.occupancy, holds, by_age, False)
            kernels.accumulate(tables[1], flow.departures, fatal, times / self.step, True)
            if self.window is not None and not discount_rate:
                self._add_early(tables[2], self.window)
            self._tables[discount_rate] = tables
        return self._tables[discount_rate]

    def _time_in_cells(self, weight: Callable[[Array], Array]) -> Array:
        return cell_sums(
            lambda at: panel_integrals(weight, at[:-1], at[1:]), self._knots, self.ages
        )

    def _ends_in_cells(
        self, law: Distribution | None, rival: Distribution | None, rate: float
    ) -> Array:
        if law is None:
            return np.zeros(CELLS - 1)

        def first(age: Array) -> Array:
            return np.exp(-rate * age) * survival(rival, age)

        return cell_sums(lambda at: law.partial_expectations(first, at), self._knots, self.ages)

    def _add_early(self, table: Array, window: float) -> None:
        """Replacements whose unit would have outlasted the window."""
        model, flow, holds, bins = self.model, self._flow, self._holds, _WINDOW_BINS
        rises = Flow(replace(model, first_interarrival=None), window / bins, bins + 2, self.grid)
        holds_after = mean_after(rises.occupancy, holds)
        from_jump = (holds_after[:, bins - 1] + holds_after[:, bins]) / 2

        # Replaced on a jump: every jump out of service, less those that land inside the boundary.
        lasts = self._time_in_cells(lambda age: _lasting(model, age + window)) / self.step
        kernels.accumulate(table, flow.departures, mean_after(flow.jumps, from_jump), lasts, True)
        kernels.accumulate(table, flow.arrivals, -from_jump, lasts, True)

        # Replaced at its due age, part-way through a wait that may end in any bin of the window.
        def wait_ends(law: Distribution) -> Array:
            nodes = np.append(self.ages, self.ages[-1] + self.step)
            return -np.diff(
                [mean_survival(law, nodes + window * bin / bins) for bin in range(bins + 1)], axis=0
            )

        harm = holds[:, None] - mean_after(flow.jumps, holds_after[:, bins - 1 :: -1])
        ends = wait_ends(model.interarrival)
        outlasts = flow.occupancy * holds[:, None] - flow.after_arrivals(
            harm @ flow.transformed(ends)
        )
        outlasts[0] -= harm[0] @ (
            wait_ends(model.first_interarrival) if model.first_interarrival else ends
        )
        table[:, 1:] += (
            (outlasts[:, :-1] + outlasts[:, 1:]) / 2 * _lasting(model, self.ages[1:] + window)
        )
        table[0, 0] = outlasts[0, 0] * _lasting(model, np.array([window])).item()

    def totals(self, ages: Array, discount_rate: float) -> Array:
        """The tables' figures for each row of due ages by level."""
        checkpoint()
        return kernels.totals(self.tables(discount_rate), ages / self.step)

    def cycle(self, rule: Rule, discount_rate: float) -> Cycle[float]:
        levels = self.grid.levels[None]
        if not self.grid.exact:  # A point stands for a band of levels, which a rule may split.
            levels = (levels + self.grid.spacing * _OFFSETS[:, None]).clip(0)
        ages = due_ages(rule, self.model, levels)
        if (ages == np.inf).all():
            return self.run_to_failure(discount_rate)
        totals = self.totals(ages, discount_rate).mean(axis=1, keepdims=True)
        return only(cycles_of(totals, discount_rate))

    def run_to_failure(self, discount_rate: float) -> Cycle[float]:
        model = self.model
        uptime = float(self.tables(discount_rate)[0, :, -1].sum())
        alarms = self._ends_in_cells(model.alarm_age, model.failure_age, discount_rate)
        alarmed = min(max(float(self._surviving_levels[:-1] @ alarms), 0.0), 1.0)
        return Cycle(alarmed, max(1 - alarmed - discount_rate * uptime, 0.0), uptime, early=0.0)

    @cached_property
    def _surviving_levels(self) -> Array:
        return self._holds @ self._flow.occupancy

    def life(self) -> Tabulated:
        by_level = (self._surviving_levels[:-1] + self._surviving_levels[1:]) / 2
        left = np.minimum.accumulate((by_level * _lasting(self.model, self.ages[1:])).clip(0, 1))
        left[-1] = 0.0
        kept = slice(int(np.argmax(left == 0)) + 1)
        return Tabulated(tuple(self.ages[1:][kept].tolist()), tuple(left[kept].tolist()))

    def notices(self, rule: Rule, cycle_length: float) -> list[Notice]:
        notices = []
        due = due_ages(rule, self.model, self.grid.levels)
        if self.grid.coarse and (self.model.failure_level is not None or due[0] != due[-1]):
            message = f"Small jumps were pooled into levels of {self.grid.spacing:.4g}."
            notices.append(Notice(Concern.COARSE_GRID, message))
        if cycle_length < 10 * self.step:
            message = "A few lives are far longer than the rest, so the grid of ages is coarse."
            notices.append(Notice(Concern.COARSE_GRID, message))
        return notices


def cycles_of(totals: Array, discount_rate: float) -> Cycle[Array]:
    uptime, failures = totals[0].clip(limits.SMALLEST), totals[1].clip(0, 1)
    # A cycle that does not end in failure ends in a planned replacement.
    planned = (1 - failures - discount_rate * uptime).clip(0)
    early = totals[2] * (planned > _HARDLY_ANY) if len(totals) > 2 else None
    return Cycle(planned, failures, uptime, early=early)
