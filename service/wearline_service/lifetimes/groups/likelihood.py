"""Every group's log-likelihood at once, in the logarithms of a shape and a scale."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # Loads `scipy.special`, which is slow, on first use.

from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint, chunks

_ROWS_AT_ONCE = 20_000

Term = Callable[[Array, Array], Array]
"""Takes the shape, and ln(age / scale)."""


@dataclass(frozen=True)
class Form:
    """A family whose scale only stretches time."""

    cumulative: Term
    log_density: Term
    """Of the logarithm of the age, less ln(shape)."""
    coordinates: tuple[tuple[int, int], ...]
    """Each of the family's own coordinates, as multiples of ln(shape) and ln(scale)."""

    @property
    def has_shape(self) -> bool:
        return len(self.coordinates) == 2


def _gamma_density(shape: Array, x: Array) -> Array:
    constant = (shape - 1) * np.log(shape) - scipy.special.gammaln(shape)
    density: Array = constant + shape * (x - np.exp(x))
    return density


FORMS = {
    "weibull": Form(
        lambda shape, x: np.exp(shape * x),
        lambda shape, x: (z := shape * x) - np.exp(z),
        ((1, 0), (0, 1)),
    ),
    "exponential": Form(lambda _, x: np.exp(x), lambda _, x: x - np.exp(x), ((0, -1),)),
    "lognormal": Form(
        lambda shape, x: -scipy.special.log_ndtr(-shape * x),
        lambda shape, x: -((shape * x) ** 2 + math.log(2 * math.pi)) / 2,
        ((0, 1), (-1, 0)),
    ),
    "gamma": Form(
        lambda shape, x: -np.log(scipy.special.gammaincc(shape, shape * np.exp(x))),
        _gamma_density,
        ((1, 0), (1, -1)),
    ),
    "log_logistic": Form(
        lambda shape, x: np.log1p(np.exp(shape * x)),
        lambda shape, x: (z := shape * x) - 2 * np.log1p(np.exp(z)),
        ((1, 0), (0, 1)),
    ),
}


class _Rows:
    """Some rows of each group. They lie together, so that sums and spreading out are quick."""

    def __init__(self, groups: "Groups", age: Array | None, chosen: Mask) -> None:
        checkpoint()
        rows = np.flatnonzero(chosen)
        self.sizes = np.bincount(groups.group[rows], minlength=groups.count)
        self._present = np.flatnonzero(self.sizes)
        self._starts = (self.sizes.cumsum() - self.sizes)[self._present]
        self._weight = None if groups.records.count is None else groups.records.count[rows]
        self.log_age = np.empty(0) if age is None else np.log(age[rows])

    def term(self, term: Term, shape: Array, log_scale: Array) -> Array:
        shapes, values = shape.repeat(self.sizes), self.log_age - log_scale.repeat(self.sizes)
        for part in chunks(values.size, _ROWS_AT_ONCE):
            values[part] = term(shapes[part], values[part])
        return values

    def total(self, values: Array) -> Array:
        sums = np.zeros(self.sizes.size)
        if values.size:
            weighted = values if self._weight is None else values * self._weight
            sums[self._present] = np.add.reduceat(weighted, self._starts)
        return sums


class Groups:
    """Records in the order of their `group`, of which each from 0 to the last has a row."""

    def __init__(self, records: Records, group: Indices) -> None:
        self.records, self.group, self.count = records, group, int(group[-1]) + 1
        self.edges = group.searchsorted(np.arange(self.count + 1))
        self.failures = self.total(records.ended)
        self.units = self.total(np.ones(group.size))
        self.oldest_age = np.maximum.reduceat(records.age, self.edges[:-1])
        entry, earlier = records.entry_age, records.ended & ~records.failed
        self._failed = _Rows(self, records.age, records.failed)
        self._survived = _Rows(self, records.age, ~records.ended)
        self._entered = _Rows(self, entry, np.zeros_like(earlier) if entry is None else entry > 0)
        self._found = _Rows(self, records.age, earlier)
        self._last_seen = _Rows(self, records.last_seen_age, earlier)
        self._exact = self.total(records.failed)
        self._failure_logs = self._failed.total(self._failed.log_age)

    def total(self, values: Array | Mask) -> Array:
        """Each group's sum over its units."""
        checkpoint()
        sums: Array = np.add.reduceat(values * self.records.weights, self.edges[:-1])
        return sums

    def of(self, index: int) -> Records:
        return self.records.select(slice(self.edges[index], self.edges[index + 1]))

    def rough_log_scale(self, shape: float) -> Array:
        """The Weibull's best for this shape. A group without a failure is given half of one."""
        oldest = self.oldest_age[self.group]
        exposure = (self.records.age / oldest) ** shape
        if self.records.entry_age is not None:
            exposure -= (self.records.entry_age / oldest) ** shape
        per_failure = self.total(exposure) / self.failures.clip(0.5)
        log_scale: Array = np.log(self.oldest_age) + np.log(per_failure) / shape
        return log_scale

    def log_likelihood(self, form: Form, log_shape: Array, log_scale: Array) -> Array:
        at = np.exp(log_shape), log_scale
        value = self._failed.total(self._failed.term(form.log_density, *at)) - self._failure_logs
        value += self._exact * log_shape * form.has_shape
        value -= self._survived.total(self._survived.term(form.cumulative, *at))
        if self._entered.log_age.size:
            value += self._entered.total(self._entered.term(form.cumulative, *at))
        if self._found.log_age.size:
            before = self._last_seen.term(form.cumulative, *at)
            between = self._found.term(form.cumulative, *at) - before
            value += self._found.total(np.log(-np.expm1(-between)) - before)
        return value
