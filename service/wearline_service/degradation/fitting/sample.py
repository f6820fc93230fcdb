"""Records as paths of the health index, on a clock of typical lives."""

from dataclasses import dataclass, replace

import numpy as np

from wearline_service.degradation.fitting.gauge import fit_gauge
from wearline_service.degradation.forms.base import Moments, Units
from wearline_service.degradation.index import HealthIndex
from wearline_service.degradation.limits import MOMENTS
from wearline_service.degradation.records import Paths, Records, paths_of
from wearline_service.degradation.traces import Gauge, believable, traces_at
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import evenly, rows_where, unit_chunks

# A unit is asked about after this much more age, or this much more wear. Neither looks ahead,
# which would bias what is learnt. Past `_YOUNG`, the steps in age grow with the age.
_AGE_STEP, _YOUNG, _WEAR_STEP = 0.1, 0.3, 0.1
_GOLDEN_RATIO = 0.618034
_LEAST_PROGRESS = 0.02


@dataclass(frozen=True)
class Sample:
    """The ages of `paths` are in typical lives, and all else is in the caller's time unit."""

    paths: Paths
    index: HealthIndex
    gauge: Gauge
    noise_sd: float
    typical_life: float

    def like(self, records: Records, index: HealthIndex, level: Array) -> "Sample":
        """Other records on the same clock and gauge. `level` is the `index` of each reading."""
        paths = paths_of(records, level, self.gauge, index.has_level)
        return replace(self, paths=paths.in_units_of(self.typical_life), index=index)

    def moments_at(self, wanted: Mask) -> Moments:
        """The units as they stood after the `wanted` readings."""
        paths = self.paths
        gauge = Gauge(self.gauge.scatter, self.gauge.steepest * self.typical_life)
        traces, _ = traces_at(paths.unit, paths.age, paths.level, wanted, gauge)
        checkpoint()
        unit = paths.unit[wanted]
        left = paths.end[unit] - paths.age[wanted]
        return Moments(unit, believable(traces, gauge), left, paths.failed[unit])

    def moments(self, share: float = 1.0) -> Moments:
        """A few readings of each unit, from all stages of its life: up to a `share` of the most."""
        wanted = np.concatenate([self._moves_on(part) for part in unit_chunks(self.paths.unit)])
        if (count := int(wanted.sum())) > (most := int(share * MOMENTS)):
            wanted[np.flatnonzero(wanted)] = evenly(count, most / count)
        return self.moments_at(wanted)

    def _moves_on(self, rows: slice) -> Mask:
        unit, age, level = self.paths.unit[rows], self.paths.age[rows], self.paths.level[rows]
        aged = np.where(age < _YOUNG, age / _YOUNG, 1 + np.log(np.maximum(age / _YOUNG, 1)))
        worn = np.maximum.accumulate(level.clip(0, 1) + 2 * unit) - 2 * unit
        phase = unit * _GOLDEN_RATIO % 1
        stage = np.floor(aged / _AGE_STEP + worn / _WEAR_STEP + phase)
        moves_on: Mask = (np.diff(unit, prepend=-1) > 0) | (np.diff(stage, prepend=-1) > 0)
        return moves_on & (age < self.paths.end[unit] * (1 - 1e-6))

    def last_moments(self, rows: Mask) -> Moments:
        """At each unit's last reading among `rows`, which are its earliest."""
        checkpoint()
        is_followed = np.append(rows[1:] & (np.diff(self.paths.unit) == 0), False)
        return self.moments_at(rows & ~is_followed[: rows.size])

    def units(self) -> Units:
        """Those that have a reading before their end."""
        paths = self.paths
        seen = self.last_moments(paths.working if self.index.has_level else paths.age >= 0)
        return Units(seen.traces, paths.entry[seen.unit], paths.end[seen.unit], seen.failed)


def sample_of(records: Records, index: HealthIndex) -> Sample:
    """Learns the gauge and the typical life from the records."""
    rows = records.readings
    level = index(rows.values)
    gauge, noise_sd = fit_gauge(*rows_where(level == level, rows.unit, rows.age, level))
    paths = paths_of(records, level, gauge, index.has_level)
    life = _typical_life(paths)
    return Sample(paths.in_units_of(life), index, gauge, noise_sd, life)


def _typical_life(paths: Paths) -> float:
    """A survivor's is guessed as if its wear went on in a straight line."""
    progress = paths.last_levels.clip(_LEAST_PROGRESS, 1)
    lives = np.where(paths.failed, paths.end, paths.end / progress)
    counted = (lives > 0) & (paths.failed | (paths.failed.mean() <= 0.5))
    return float(np.median(lives[counted])) if counted.any() else 1.0
