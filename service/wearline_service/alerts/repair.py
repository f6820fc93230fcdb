"""Parts sent ahead and second visits: what they add to each ending of an alert.

A kit is a set of the likely parts. Its number has a bit for each part that is in it.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from wearline_service.alerts import terms
from wearline_service.alerts.terms import Contract
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Mask


class Part(NamedTuple):
    """A spare part that a true alert may need."""

    name: str
    probability: float
    unused_cost: float


@dataclass(frozen=True)
class Repair:
    """Why one visit may not do, and what a second takes."""

    second_visit_cost: float
    second_visit_downtime: float = 0.0
    cure_probability: float = 1.0
    likely_parts: tuple[Part, ...] = ()
    one_part_at_most: bool = False

    def __post_init__(self) -> None:
        total = sum(part.probability for part in self.likely_parts)
        if self.one_part_at_most and total > 1 + 1e-9:
            raise InvalidInputError(
                "likely_parts",
                f"has probabilities that add up to {total:.10g}. With one_part_at_most, "
                "give ones that add up to 1 or less.",
            )


class Outlook(NamedTuple):
    """What one action and its kit come to, on average."""

    send_ahead: list[str]
    unused_parts_cost: float
    second_visit_probability: float
    expected_second_visit_cost: float


class Kits:
    """Every kit of a repair, under one contract. The arrays have an entry for each."""

    def __init__(self, repair: Repair, contract: Contract) -> None:
        self._parts = parts = repair.likely_parts
        needed, cost = np.array([part[1:] for part in parts]).reshape(-1, 2).T
        sent = _members(len(parts))
        left_behind = ~sent * needed
        if repair.one_part_at_most:
            self._lacking = np.minimum(left_behind.sum(axis=1), 1)
        else:
            self._lacking = 1 - (1 - left_behind).prod(axis=1)
        self._uncured = self._lacking + (1 - self._lacking) * (1 - repair.cure_probability)
        self._unused_if_true, self._unused_if_false = sent @ (cost * (1 - needed)), sent @ cost
        self._down_late = repair.second_visit_downtime
        self._down_in_time = 0.0 if contract.outside_hours else self._down_late
        self._cost_late = repair.second_visit_cost + contract.downtime_price * self._down_late
        self._cost_in_time = repair.second_visit_cost + contract.downtime_price * self._down_in_time

    def endings(self, one_visit: Array) -> Array:
        """A row for each kit, from the `terms.endings` of a repair that one visit always does."""
        added = np.zeros((one_visit.size, self._lacking.size))
        in_time = self._unused_if_true + self._uncured * self._cost_in_time
        added[terms.DISMISSED] = self._lacking[0] * self._cost_late
        added[terms.FAILS_FIRST] = self._unused_if_true + self._lacking * self._cost_late
        added[terms.OWN_VISIT] = added[terms.PLANNED_VISIT] = in_time
        added[terms.FALSE_ALARM] = self._unused_if_false
        added[terms.DOWN_DISMISSED] = self._lacking[0] * self._down_late
        added[terms.DOWN_LATE] = self._lacking * self._down_late
        added[terms.DOWN_IN_TIME] = self._uncured * self._down_in_time
        return np.ascontiguousarray(added.T + one_visit)

    def outlook(self, kit: int, true: float, in_time: float) -> Outlook:
        """`in_time` is the probability that the first visit comes before the failure."""
        early = true * in_time * self._uncured[kit]
        late = true * max(1 - in_time, 0.0) * self._lacking[kit]
        return Outlook(
            [part.name for at, part in enumerate(self._parts) if kit >> at & 1],
            true * self._unused_if_true[kit] + (1 - true) * self._unused_if_false[kit],
            min(early + late, 1.0),
            early * self._cost_in_time + late * self._cost_late,
        )


@cache
def _members(parts: int) -> Mask:
    """By kit and part."""
    return (np.arange(2**parts)[:, None] >> np.arange(parts) & 1).astype(bool)
