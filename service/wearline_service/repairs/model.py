"""A power-law intensity in virtual age, and what work does to that age."""

from dataclasses import dataclass

import numpy as np

from wearline_service.distributions.classic import Weibull
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.jit import kernel

START, FAILURE, OVERHAUL, END = range(1, 5)
"""As in `MachineEvent`."""
EFFECTS = MINIMAL, KIJIMA1, KIJIMA2 = "minimal", "kijima1", "kijima2"
LEAST_SHAPE, MOST_SHAPE = 0.05, 50.0


@dataclass(frozen=True)
class Work:
    """What repairs and overhauls leave of the virtual age."""

    effect: str
    q: float = 1.0
    overhaul_q: float = 1.0

    @property
    def old_q(self) -> float:
        """The share that a repair leaves of the age from before the last event."""
        return self.q if self.effect == KIJIMA2 else 1.0

    def at_entry(self, age: Array, gap: Array | float) -> Array:
        """The virtual age of a machine whose unseen failures came `gap` apart."""
        recent = np.minimum(age, gap)
        if self.old_q == 1:
            return recent + self.q * (age - recent)
        return recent + gap * self.q * (1 - self.q ** ((age - recent) / gap)) / (1 - self.q)

    def after(self, event: Indices, gap: Array, is_first: Mask, first: Array) -> Array:
        """The virtual age after each event, which came `gap` after the one before.

        `first` has the virtual age from which each row that `is_first` starts.
        """
        old = np.array([1.0, 1.0, self.old_q, self.overhaul_q, 1.0])
        recent = np.array([1.0, 1.0, self.q, self.overhaul_q, 1.0])
        return _virtual_ages(event, gap, is_first, first, old, recent)


@kernel
def _virtual_ages(
    event: Indices, gap: Array, is_first: Mask, first: Array, old: Array, recent: Array
) -> Array:
    ages, age, machine = np.empty(gap.size), 0.0, 0
    for row in range(gap.size):
        if is_first[row]:
            age, machine = first[machine], machine + 1
        age = old[event[row]] * age + recent[event[row]] * gap[row]
        ages[row] = age
    return ages


@dataclass(frozen=True)
class Repairs:
    first_failure: Weibull
    work: Work

    def expected(self, virtual_age: Array, time: Array | float) -> Array:
        """The intensity, summed over `time` with no repair in it."""
        by = self.first_failure.cumulative_hazard
        return by(virtual_age + time) - by(virtual_age)

    def time_to(self, virtual_age: Array, intensity: Array | float) -> Array:
        """The inverse of `expected`."""
        law = self.first_failure
        spent = (virtual_age / law.scale) ** law.shape
        reached: Array = law.scale * (spent + intensity) ** (1 / law.shape)
        return np.maximum(reached - virtual_age, 0.0)

    def at_entry(self, age: Array) -> Array:
        """`Work.at_entry`, with the gap that the model itself gives at that virtual age."""
        gap = np.full(age.size, self.first_failure.scale)
        for _ in range(12):
            repaired = self.work.at_entry(age, gap) - np.minimum(age, gap)
            gap = np.sqrt(gap * np.maximum(self.time_to(repaired, 1.0), 1e-9 * gap))
        return self.work.at_entry(age, gap)
