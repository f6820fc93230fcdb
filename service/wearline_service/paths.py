"""Many units' readings of one signal, which the Wiener and the jump models both learn from."""

from dataclasses import dataclass

import numpy as np

from wearline_service import checks
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import gathered, order_by_unit


@dataclass(frozen=True)
class Paths:
    """Rows sorted by unit and age, without repeats. Units are numbered from 0."""

    unit: Indices
    age: Array
    level: Array

    @property
    def count(self) -> int:
        return int(self.unit[-1]) + 1

    @property
    def is_first(self) -> Mask:
        """Whether each row is its unit's first."""
        return np.diff(self.unit, prepend=-1) > 0

    def starting_from(self, level: float) -> "Paths":
        """Adds a reading at age 0 to each unit that has none."""
        late = np.flatnonzero(self.is_first & (self.age > 0))
        return Paths(
            np.insert(self.unit, late, self.unit[late]),
            np.insert(self.age, late, 0.0),
            np.insert(self.level, late, level),
        )


def checked_paths(ids: Indices, age: Array, level: Array) -> tuple[Paths, Indices]:
    """The paths behind rows in any order, and the caller's id of each of their units."""
    checks.non_negative_column("age", age)
    checks.finite_column("level", level)
    in_order = (ids[1:] > ids[:-1]) | ((ids[1:] == ids[:-1]) & (age[1:] >= age[:-1]))
    rows = np.arange(ids.size) if in_order.all() else order_by_unit(ids, age)
    checkpoint()
    ids, age, level = (gathered(column, rows) for column in (ids, age, level))
    checkpoint()
    opens = np.append(True, ids[1:] != ids[:-1])
    fresh = opens | (age != np.roll(age, 1))
    if (at := checks.first_row(~fresh & (level != np.roll(level, 1)))) is not None:
        raise InvalidInputError(
            f"level[{rows[at]}]",
            f"is {level[at]:g}, but the same unit also reads {level[at - 1]:g} at age "
            f"{age[at]:g}. Give one reading for each age, and a replacement a new id.",
        )
    checkpoint()
    return Paths(np.cumsum(opens[fresh]) - 1, age[fresh], level[fresh]), ids[opens]
