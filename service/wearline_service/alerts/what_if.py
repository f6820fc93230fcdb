"""How decisions change with the probability and with the planned visit.

The curve by planned visit runs from now until 99% of failures are past, or until the alert's own
visit if that is later. Parts are chosen anew at each point.

Combining wins ties. So if it is no cheaper than a repair on its own visit, the latest visit is 0,
or a time by which the two actions cannot yet be told apart.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearline_service.alerts.decide import COMBINE, decide
from wearline_service.alerts.race import Timing
from wearline_service.limits import LARGEST
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.quadrature import merged_edges

_SHARE_SHOWN = 0.99
_SCAN_POINTS = 256
_TRIALS_AT_ONCE = 64
_HALVINGS = 32
_RACES_PER_CHECKPOINT = 2048

Curves = tuple[Array, Array]
"""The input, and the figures of `decide` at each of its values."""


@dataclass(frozen=True)
class WhatIf:
    """Alerts that share their timing. The arrays have a row for each, or `endings` one for all."""

    timing: Timing
    probability: Array
    planned: Array
    endings: Array
    by_downtime: bool

    def by_probability(self, points: int) -> Iterator[Curves]:
        """Each alert's figures as its probability goes from 0 to 1."""
        at, races = np.linspace(0, 1, points), self._race(self.planned)
        for row, planned in enumerate(self.planned):
            checkpoint()
            race, endings = races[:, row : row + 1].repeat(points, 1), self._endings_of(row)
            yield at, decide(at, np.full(points, planned), race, endings, self.by_downtime)[0]

    def by_planned_visit(self, points: int) -> Iterator[Curves]:
        """From now until nearly all failures are past, or until the planned visit if later."""
        usual = np.linspace(0, self._horizon(), points)
        shared = usual, self._race(usual)
        for row, planned in enumerate(self.planned):
            at, race = shared
            if usual[-1] < planned < math.inf:
                at = np.linspace(0, planned, points)
                race = self._race(at)
            yield at, self._vary_visit(row, at, race)[0]

    def latest_visits(self) -> Array:
        """NaN where combining is never best, and infinite where it is however late the visit."""
        # Combining may win over several spans, so a scan finds the last before it is narrowed.
        times = self._scan_times()
        race, last = self._race(times), np.full(self.probability.size, -1)
        for row in range(last.size):
            last[row] = np.flatnonzero(self._vary_visit(row, times, race)[1]).max(initial=-1)
        latest = np.where(last < 0, np.nan, np.inf)
        rows = np.flatnonzero((last >= 0) & (last < times.size - 1))
        if rows.size:
            latest[rows] = self._narrowed(rows, times[last[rows]], times[last[rows] + 1])
        return latest

    def _narrowed(self, rows: Indices, wins: Array, loses: Array) -> Array:
        trials = max(_TRIALS_AT_ONCE // rows.size, 1)
        shares, each = np.linspace(0, 1, trials + 2), np.arange(rows.size)
        probability = self.probability[rows].repeat(trials)
        endings = self.endings if len(self.endings) == 1 else self.endings[rows].repeat(trials, 0)
        for _ in range(math.ceil(_HALVINGS / math.log2(trials + 1))):
            times = wins[:, None] + (loses - wins)[:, None] * shares
            tried = times[:, 1:-1].flatten()
            best = decide(probability, tried, self._race(tried), endings, self.by_downtime)[1]
            last = ((best == COMBINE).reshape(-1, trials) * np.arange(1, trials + 1)).max(axis=1)
            wins, loses = times[each, last], times[each, last + 1]
        return wins

    def _vary_visit(self, row: int, times: Array, race: Array) -> tuple[Array, Mask]:
        checkpoint()
        probability = np.full(times.size, self.probability[row])
        figures, best, _ = decide(probability, times, race, self._endings_of(row), self.by_downtime)
        return figures, best == COMBINE

    def _endings_of(self, row: int) -> Array:
        return self.endings if len(self.endings) == 1 else self.endings[row : row + 1]

    def _race(self, planned: Array) -> Array:
        parts = chunks(planned.size, _RACES_PER_CHECKPOINT)
        return np.concatenate([self.timing.race(planned[part]) for part in parts], axis=1)

    def _scan_times(self) -> Array:
        knots = merged_edges(self.timing.remaining_life.knots(), self.timing.time_to_visit.knots())
        between = np.arange(0, knots.size, 1 / math.ceil(_SCAN_POINTS / knots.size))
        times = np.interp(between, np.arange(knots.size), knots)
        return merged_edges(times[times < LARGEST], np.array([LARGEST]))

    def _horizon(self) -> float:
        for law in (self.timing.remaining_life, self.timing.time_to_visit):
            time = float(law.quantile(np.array([_SHARE_SHOWN * (1 - law.never_fails())]))[0])
            if time > 0:
                return min(time, LARGEST)
        return 1.0  # Everything happens at once, so the curves are level.
