"""Samples from a law that are truncated, censored and inspected as the data was."""

from dataclasses import dataclass

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.distributions.classic import Lognormal, Normal
from wearline_service.lifetimes.diagnostics.describe import hazard_before
from wearline_service.lifetimes.diagnostics.results import NotComputableError
from wearline_service.lifetimes.empirical import risk_table
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array, Mask


@dataclass(frozen=True)
class Samples:
    """A row for each replicate, and a column for each unit."""

    age: Array
    failed: Mask
    entry_age: Array | None


class Study:
    """How the units of some records were observed."""

    def __init__(self, records: Records) -> None:
        self.inspections = _shared_inspections(records)
        units = records.select(
            np.repeat(np.arange(records.age.size), records.weights.astype(np.int64))
        )
        self.observed = Samples(units.age[None], units.ended[None], units.entry_age)
        self._censored = not units.ended.all()
        # With late entry it is the follow-up time, more than the age, that units have in common.
        self._origin: Array | float = 0.0
        if units.entry_age is not None and self.inspections is None:
            self._origin = units.entry_age
        follow_up = units.age - self._origin
        # A unit that failed was no longer there to be withdrawn at that same age.
        follow_up = np.where(units.ended, np.nextafter(follow_up, -1), follow_up)
        entry = None if self.inspections is None else units.entry_age
        withdrawals = risk_table(Records(follow_up, ~units.ended, entry))
        hazard = np.minimum(withdrawals.failures / withdrawals.at_risk, 1 - 1e-15)
        self._ends = np.append(withdrawals.age, np.inf)
        self._end_hazard = -np.cumsum(np.log1p(-hazard))
        passed = np.searchsorted(withdrawals.age, follow_up, "right")
        self._hazard_passed = np.append(0.0, self._end_hazard)[passed]

    def draw(self, life: Distribution, random: np.random.Generator, replicates: int) -> Samples:
        entry = self.observed.entry_age
        shape = (replicates, self.observed.age.size)
        if entry is None:
            age = _sample(life, random, shape[0] * shape[1]).reshape(shape)
        else:
            hazard = hazard_before(life, entry) + random.standard_exponential(shape)
            age = life.age_at_hazard(hazard.ravel()).reshape(shape)
            age = np.maximum(age, np.nextafter(entry, np.inf) * (entry > 0))
        end: Array | float = self._draw_ends(random, shape) if self._censored else np.inf
        if self.inspections is not None:
            age = np.append(self.inspections, np.inf)[np.searchsorted(self.inspections, age)]
            end = np.minimum(end, self.inspections[-1])
        return Samples(np.minimum(age, end), age <= end, entry)

    def _draw_ends(self, random: np.random.Generator, shape: tuple[int, int]) -> Array:
        """A survivor keeps its own end. A failure draws one from those later than its age."""
        hazard = self._hazard_passed + random.standard_exponential(shape)
        drawn = self._origin + self._ends[np.searchsorted(self._end_hazard, hazard)]
        return np.where(self.observed.failed, drawn, self.observed.age)

    def records(self, samples: Samples, row: int) -> Records:
        age, failed = samples.age[row], samples.failed[row]
        if self.inspections is None or not failed.any():
            return Records(age, failed, samples.entry_age)
        last_seen = self.inspections[np.searchsorted(self.inspections, age) - 1]
        return Records(age, np.zeros_like(failed), samples.entry_age, None, failed, last_seen)


def _sample(life: Distribution, random: np.random.Generator, size: int) -> Array:
    """Normal variates are several times as quick to draw as their hazard is to invert."""
    if isinstance(life, Lognormal):
        return np.exp(random.normal(life.mu, life.sigma, size))
    if isinstance(life, Normal):
        age = random.normal(life.mean, life.sd, size)
        cut = np.flatnonzero(age <= 0)
        age[cut] = life.sample(random, cut.size)
        return age
    return life.sample(random, size)


def _shared_inspections(records: Records) -> Array | None:
    """The ages, from 0, at which all units were inspected. None if failures were seen at once."""
    if records.failed_earlier is None or records.last_seen_age is None:
        return None
    starts, ends = (ages[records.failed_earlier] for ages in (records.last_seen_age, records.age))
    entries = np.zeros(0) if records.entry_age is None else records.entry_age
    ages = np.unique(np.concatenate([[0.0], starts, records.age, entries]))
    if records.failed.any() or (ages[np.searchsorted(ages, ends) - 1] != starts).any():
        raise NotComputableError(
            "the units were not all inspected at the same ages, so the records do not say "
            "when a simulated failure would have been found"
        )
    return ages
