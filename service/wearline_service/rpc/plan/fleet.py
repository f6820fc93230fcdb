"""All the groups' units together, in order of site."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearline_service.errors import UnidentifiableError
from wearline_service.plant.workload import Workload
from wearline_service.rpc.plan.groups import Group
from wearline_service.rpc.plan.plant import Plant


class Fleet:
    def __init__(self, groups: Sequence[Group], places: Sequence[int], plant: Plant) -> None:
        """`places` are the groups' positions in the request."""
        self.groups, self.plant = groups, plant
        self.sites, site = np.unique(
            np.concatenate([it.site for it in groups]), return_inverse=True
        )
        self.site_names = [plant.site_names[at] for at in self.sites]
        self._order = site.argsort(kind="stable")
        site = site[self._order]
        self.group = self.joined(np.full(it.rows.size, at) for at, it in enumerate(groups))
        self.row = self.joined(it.rows for it in groups)
        self.penalty, self.risk = (
            self.joined(it.penalty for it in groups),
            self.joined(it.risk for it in groups),
        )
        self.has_failed = self.joined(it.states.failed for it in groups)
        self.last_period = self.joined(it.last_period for it in groups)
        self.needs_shutdown = np.array([it.asked.needs_shutdown for it in groups])[self.group]
        self.later_cost = plant.later_cost[self.sites][site]
        self.is_stopped = plant.is_stopped[self.sites] | (np.bincount(site, self.has_failed) > 0)
        self.is_still = plant.is_shut[self.sites]
        self.is_still[:, 0] |= self.is_stopped

        periods, penalty = plant.in_sight, self.penalty.copy()
        # Penalties count a share of a set-up, which a job in a visit is spared. A unit that fails
        # first is spared nothing, unless the visit was for it alone.
        penalty[:, -1] += self.later_cost
        unspared = self.later_cost * (1 - 1 / np.bincount(site)[site])
        penalty[:, :-1] += unspared[:, None] * self.risk[:, :-1]
        penalty[
            np.arange(periods + 1)
            > self.last_period[:, None] + (self.last_period[:, None] >= periods)
        ] = np.inf
        penalty[:, :-1][self.needs_shutdown[:, None] & ~self.is_still[site, :periods]] = np.inf
        penalty[self.has_failed] = np.append(np.full(periods, np.inf), 0.0)
        for unit in np.flatnonzero(np.isinf(penalty).all(axis=1))[:1]:
            raise UnidentifiableError(
                f"groups[{places[self.group[unit]]}].deadline[{self.row[unit]}]",
                "comes before any shutdown of the unit's site, and its job needs one. "
                "Add a shutdown, or move the deadline.",
            )
        job = np.array([(it.asked.hours, it.shared.bare_job) for it in groups])[self.group]
        setup = plant.setup[self.sites][:, :, None] * ~self.is_still[:, None, :periods]
        self.work = Workload(penalty, site, job, setup, plant.limits)

    def joined(self, of_groups: Iterable[NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([*of_groups])[self._order]
