"""The race, after a true alert, between the failure and the engineer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearline_service.alerts.quick_race import FIRST_PASSAGE, Coded, coded, quick_race, quick_races
from wearline_service.distributions.base import Distribution
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.quadrature import merged_edges


class Race(NamedTuple):
    """Probabilities, with an entry for each alert.

    A failure wins a tie with either visit, and the dispatched engineer one with the planned visit.
    """

    own_visit: Array
    """A dispatched engineer arrives before both the failure and the planned visit."""
    planned_visit: Array
    """The planned visit comes before both the failure and the dispatched engineer."""
    lasts_until_planned: Array
    """The unit is still working at the planned visit."""


class Timing:
    """The two laws of a race."""

    def __init__(self, remaining_life: Distribution, time_to_visit: Distribution) -> None:
        self.remaining_life, self.time_to_visit = remaining_life, time_to_visit
        self._life, self._visit = coded(remaining_life), _coded_visit(time_to_visit)

    def race(self, planned: Array) -> Array:
        """The rows of a `Race`, by the quickest method that suits the laws."""
        if self._life and self._visit:
            return quick_race(self._life, self._visit, planned)
        return np.array(run_race(self.remaining_life, self.time_to_visit, planned))


def own_races(lives: Sequence[Distribution], time_to_visit: Distribution, planned: Array) -> Array:
    """The rows of a `Race` for alerts that each have a remaining life of their own."""
    race, visit, quick = np.empty((3, planned.size)), _coded_visit(time_to_visit), {}
    for row, life in enumerate(lives):
        if visit and (code := coded(life)):
            quick[row] = code
        else:
            checkpoint()
            race[:, row : row + 1] = run_race(life, time_to_visit, planned[row : row + 1])
    if visit and (rows := list(quick)):
        race[:, rows] = quick_races(np.array(list(quick.values())), visit, planned[rows])
    return race


def _coded_visit(law: Distribution) -> Coded | None:
    code = coded(law)
    return code if code and code[0] != FIRST_PASSAGE else None


def run_race(remaining_life: Distribution, time_to_visit: Distribution, planned: Array) -> Race:
    """`planned` is the time until each alert's planned visit, and infinite if there is none."""
    # With every planned visit as a panel edge, one running sum serves the whole batch.
    edges = merged_edges(remaining_life.knots(), time_to_visit.knots(), planned)
    edges = edges[: edges.searchsorted(planned.max()) + 1]
    in_time = np.zeros(edges.size)
    np.cumsum(time_to_visit.partial_expectations(remaining_life.survival, edges), out=in_time[1:])
    if time_to_visit.step() is not None:  # An engineer may be there at once.
        now = edges[:1]
        in_time[:1] = time_to_visit.failure_probability(now) * remaining_life.survival(now)
    own_visit = in_time[np.minimum(edges.searchsorted(planned), edges.size - 1)]
    lasts = np.where(planned < np.inf, remaining_life.survival(planned), 0.0)
    return Race(own_visit, lasts * time_to_visit.survival(planned), lasts)
