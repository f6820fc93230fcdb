"""Records sorted by what they add to a likelihood, and the sum of those contributions."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.derivatives import Terms, chained

_CHUNK = 4096  # The terms of this many rows stay in the processor's cache.
_MOST_BINS = 192
_ROWS_PER_BIN = 16
_MOST_INTERVALS = 2000


@dataclass(frozen=True)
class Ages:
    """Ages in the fit's own unit of time, each standing for `weight` units."""

    age: Array
    log: Array
    weight: Array

    def part(self, rows: slice | np.ndarray) -> "Ages":
        return Ages(self.age[rows], self.log[rows], self.weight[rows])


Formula = Callable[[Array, Ages], Terms]


@dataclass(frozen=True)
class Observations:
    """Ages grouped by the term that they add to the likelihood."""

    unit: float
    """The caller's time that is 1 here."""
    failures: Ages
    survivals: Ages
    """Every age that a unit is known to have passed. An entry has negative weight."""
    found_failed: Ages
    """The ends of intervals that begin at 0."""
    interval_starts: Ages
    interval_ends: Ages

    @cached_property
    def rows(self) -> int:
        groups = (self.failures, self.survivals, self.found_failed, self.interval_ends)
        return sum(group.age.size for group in groups)

    def total(self, cumulative: Formula, density: Formula, point: Array) -> Array:
        """The log-likelihood per `unit` of time and its derivatives, as one column of terms."""
        total = np.zeros((point.size + 1) * (point.size + 2) // 2)
        for ages in _chunks(self.failures):
            total += density(point, ages) @ ages.weight
        for ages in _chunks(self.survivals):
            total -= cumulative(point, ages) @ ages.weight
        for ages in _chunks(self.found_failed):
            total += log_failure_within(cumulative(point, ages)) @ ages.weight
        for starts, ends in zip(
            _chunks(self.interval_starts), _chunks(self.interval_ends), strict=True
        ):
            before = cumulative(point, starts)
            total += (log_failure_within(cumulative(point, ends) - before) - before) @ ends.weight
        return total

    def log_likelihood(self, life: Distribution) -> float:
        """That of any law whose time is in `unit`."""
        total = self.total(
            lambda _, ages: life.cumulative_hazard(ages.age)[None],
            lambda _, ages: life.log_density(ages.age)[None],
            np.empty(0),
        ).item()
        return total if math.isfinite(total) else -math.inf

    @cached_property
    def coarse(self) -> "Observations":
        """Few rows with nearly the same likelihood, on which to find the way to the maximum."""
        intervals = self.interval_ends.age.size
        kept = slice(None, None, 1 + intervals // _MOST_INTERVALS)
        starts, ends = self.interval_starts.part(kept), self.interval_ends.part(kept)
        if ends.age.size < intervals:
            share = ends.weight.sum() / self.interval_ends.weight.sum()
            ends = Ages(ends.age, ends.log, ends.weight / share)
        survivals, entered = self.survivals, self.survivals.weight < 0
        if entered.any():
            parts = binned(survivals.part(~entered)), binned(survivals.part(entered))
            survivals = _ages(
                np.concatenate([part.age for part in parts]),
                np.concatenate([part.weight for part in parts]),
            )
        else:
            survivals = binned(survivals)
        return Observations(
            self.unit, binned(self.failures), survivals, binned(self.found_failed), starts, ends
        )

    @cached_property
    def exposure(self) -> float:
        """The time in service, with failures in an interval put at its middle."""
        whole = sum(ages.age @ ages.weight for ages in (self.failures, self.survivals))
        halves = (self.found_failed, self.interval_starts, self.interval_ends)
        return float(whole + sum(ages.age @ ages.weight for ages in halves) / 2)


def observe(records: Records, unit: float, *, whole_numbers: bool = False) -> Observations:
    """`whole_numbers` merges the rows of each age, and needs a `unit` of 1."""
    age = records.age

    def group(values: Array, rows: np.ndarray) -> Ages:
        checkpoint()
        index = np.flatnonzero(rows)
        weight = np.ones(index.size) if records.count is None else records.count[index]
        return _ages(values.take(index) / unit, weight)

    if whole_numbers and records.oldest_age < age.size:  # Tallying is much faster than sorting.
        failures, survivals = _tallied(records)
    else:
        failures, survivals = group(age, records.failed), group(age, ~records.ended)
        if whole_numbers:
            failures, survivals = _merged(failures), _merged(survivals)
    if records.entry_age is not None:
        entries = group(records.entry_age, records.entry_age > 0)
        survivals = _ages(
            np.concatenate([survivals.age, entries.age]),
            np.concatenate([survivals.weight, -entries.weight]),
        )
        if whole_numbers:
            survivals = _merged(survivals)
    if records.failed_earlier is None or records.last_seen_age is None:
        return Observations(unit, failures, survivals, _NONE, _NONE, _NONE)
    seen = records.failed_earlier & (records.last_seen_age > 0)
    return Observations(
        unit,
        failures,
        survivals,
        group(age, records.failed_earlier & ~seen),
        group(records.last_seen_age, seen),
        group(age, seen),
    )


def log_failure_within(hazard: Terms) -> Terms:
    """ln(1 - exp(-hazard)), for the cumulative hazard over an interval."""
    odds = 1 / np.expm1(hazard[0])
    terms = chained(hazard, -np.log1p(odds), odds, -odds * (1 + odds))
    terms[:, hazard[0] > 700] = 0.0  # Failure is certain, whatever overflowed on the way.
    return terms


def _ages(age: Array, weight: Array) -> Ages:
    return Ages(age, np.log(age), weight)


_NONE = _ages(np.empty(0), np.empty(0))


def _chunks(ages: Ages) -> Iterator[Ages]:
    if ages.age.size > _CHUNK:
        for start in range(0, ages.age.size, _CHUNK):
            checkpoint()
            yield ages.part(slice(start, start + _CHUNK))
    elif ages.age.size:
        yield ages


def _tallied(records: Records) -> tuple[Ages, Ages]:
    """The failures and the survivors at each whole age, counted in one pass."""
    cell = records.age.astype(np.intp)
    cell *= 3
    cell += records.failed.view(np.uint8) + records.ended.view(np.uint8)
    tally = np.bincount(cell, records.count).astype(np.float64)

    def seen(weight: Array) -> Ages:
        age = weight.nonzero()[0]
        return _ages(age.astype(np.float64), weight[age])

    return seen(tally[2::3]), seen(tally[::3])


def _merged(ages: Ages) -> Ages:
    checkpoint()
    distinct, index = np.unique(ages.age, return_inverse=True)
    return _ages(distinct, np.bincount(index, ages.weight).astype(np.float64))


def binned(ages: Ages) -> Ages:
    """Two points for each bin of log age, which keep its weight and its first three moments."""
    bins = min(_MOST_BINS, ages.age.size // _ROWS_PER_BIN)
    if bins < _ROWS_PER_BIN or not (span := np.ptp(ages.log)) > 0:
        return ages
    least, width, sums = ages.log.min(), span / bins, np.zeros((4, bins + 1))
    for part in _chunks(ages):
        offset, power = (part.log - least) / width, part.weight
        index = offset.astype(np.intp)
        offset -= index
        sums[0] += np.bincount(index, power, bins + 1)
        for moment in sums[1:]:
            power = power * offset
            moment += np.bincount(index, power, bins + 1)
    used = np.flatnonzero(sums[0])
    weight = sums[0, used]
    mean, square, cube = sums[1:, used] / weight
    variance = np.maximum(square - mean**2, 0)
    lean = np.where(variance > 1e-8, (cube - mean * (3 * variance + mean**2)) / variance / 2, 0)
    reach = np.sqrt(variance + lean**2)
    upper_share = 0.5 - 0.5 * lean / np.maximum(reach, 1e-100)
    centre = used + mean + lean
    log = least + width * np.concatenate([centre - reach, centre + reach])
    return Ages(
        np.exp(log), log, np.concatenate([weight * (1 - upper_share), weight * upper_share])
    )
