"""The choice that a plan makes, as plain tables. Periods count from 0 here."""

from dataclasses import dataclass, replace

import numpy as np

from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.caching import cached_property

HOURS, MONEY = range(2)
SLACK = 1e-9
"""The share by which rounding may take a load past its limit."""


@dataclass(frozen=True)
class Limits:
    """A row for each limit on the crew or the money."""

    names: list[str]
    counts: Array
    """1 for each resource and period that counts against it."""
    most: Array

    def used(self, loads: Array) -> Array:
        """`loads` ends in an axis of resources and one of periods."""
        return np.tensordot(loads, self.counts, axes=([-2, -1], [1, 2]))

    def prices(self, of_limits: Array) -> Array:
        """Of each resource in each period."""
        return np.tensordot(of_limits, self.counts, axes=1)

    def allow(self, load: Array) -> bool:
        return bool((self.used(load) <= self.most * (1 + SLACK)).all())


@dataclass(frozen=True)
class Workload:
    """Units are in order of site. A choice gives each a period, or `periods` for later."""

    penalty: Array
    """For each unit and choice. It is infinite if the choice is not allowed."""
    site: Indices
    job: Array
    """The hours and money of each unit's job."""
    setup: Array
    """The hours and money of a visit, by site, resource and period."""
    limits: Limits

    @property
    def periods(self) -> int:
        return int(self.setup.shape[2])

    @cached_property
    def starts(self) -> Indices:
        """Each site's first unit, and then the end."""
        return np.searchsorted(self.site, np.arange(len(self.setup) + 1))

    def with_visits(self, is_made: Mask, is_free: Mask) -> "Workload":
        """Some visits are made and paid for, some are free to choose, and the rest are not made."""
        paid = self.limits.used((self.setup * is_made[:, None]).sum(axis=0))
        penalty = self.penalty.copy()
        penalty[:, :-1][~(is_made | is_free)[self.site]] = np.inf
        left = replace(self.limits, most=self.limits.most - paid)
        return Workload(penalty, self.site, self.job, self.setup * is_free[:, None], left)

    def jobs_by_visit(self, choice: Indices) -> Indices:
        """The number of jobs, by site and period."""
        shape = len(self.setup), self.periods + 1
        counts = np.bincount(self.site * shape[1] + choice, minlength=shape[0] * shape[1])
        return counts.reshape(shape)[:, :-1]

    def by_site(self, choice: Indices) -> tuple[Array, Array]:
        """Each site's part of the objective, and its load by resource and period."""
        loads = self.setup * (self.jobs_by_visit(choice) > 0)[:, None]
        penalties = self.penalty[np.arange(choice.size), choice]
        costs = loads[:, MONEY].sum(axis=1) + np.bincount(self.site, penalties, len(loads))
        planned = choice < self.periods
        np.add.at(
            loads.transpose(0, 2, 1), (self.site[planned], choice[planned]), self.job[planned]
        )
        return costs, loads
