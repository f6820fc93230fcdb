"""The health index: one number from a signal or from many sensors, 0 when new and 1 at failure."""

from dataclasses import dataclass

import numpy as np

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.ordering import row_chunks

# A reading counts if the sensors that it has carry this much of the index.
_LEAST_SHARE = 0.3
# A reading of just the failure level must not come out a rounding short of 1.
_ROUNDING = 1e-15
_CELLS_AT_ONCE = 2**17


@dataclass(frozen=True)
class Operation:
    """How operating conditions shift the sensors."""

    names: tuple[str, ...]
    typical: Array
    scale: Array
    effects: Array
    """A row for each of the `terms`, and a column for each sensor."""

    def terms(self, conditions: Array) -> Array:
        """Each condition in standard units, and then every product of two. A gap is typical."""
        standard = np.nan_to_num((conditions - self.typical) / self.scale)
        first, second = np.triu_indices(len(self.names))
        return np.column_stack([standard, standard[:, first] * standard[:, second]])

    def corrected(self, values: Array) -> Array:
        """The sensors at typical conditions. `values` has them, and then the conditions."""
        sensors = self.effects.shape[1]
        if not self.names:
            return values
        corrected = np.empty((len(values), sensors))
        for part in row_chunks(len(values), sensors + len(self.effects)):
            shifts = self.terms(values[part, sensors:]) @ self.effects
            corrected[part] = values[part, :sensors] - shifts
        return corrected


@dataclass(frozen=True)
class HealthIndex:
    """A weighted sum of how far each sensor has moved from new."""

    names: tuple[str, ...]
    """One empty name for a signal that comes as the `level`."""
    new: Array
    failed: Array
    """Each sensor's typical reading when a unit is new, and when it fails."""
    weights: Array
    operation: Operation
    has_level: bool
    """Whether a unit has failed once the index reaches 1."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the values that it is made from."""
        return self.names + self.operation.names

    @property
    def shares(self) -> Array:
        """Each sensor's part in the rise from 0 to 1."""
        return self.weights * (self.failed - self.new)

    def __call__(self, values: Array) -> Array:
        """NaN for a row that lacks too many sensors."""
        if values.size <= _CELLS_AT_ONCE:
            return self._of_rows(values)
        return np.concatenate([self._of_rows(values[part]) for part in row_chunks(*values.shape)])

    def _of_rows(self, values: Array) -> Array:
        moved = self.operation.corrected(values) - self.new
        has = moved == moved
        if np.count_nonzero(has) == has.size:
            whole: Array = (moved * self.weights).sum(axis=1)
            whole[np.abs(whole - 1) < _ROUNDING] = 1.0
            return whole
        share = has @ self.shares
        # Summed row by row, so that a reading's index does not depend on its batch.
        index = np.where(has, moved * self.weights, 0.0).sum(axis=1)
        index[np.abs(index - 1) < _ROUNDING] = 1.0
        return np.where(
            has.all(axis=1), index, np.where(share >= _LEAST_SHARE, index / share, np.nan)
        )

    def signal(self, index: Array) -> Array:
        """The reading of the one signal at this index, or with many sensors the index itself."""
        return self.new + index * (self.failed - self.new) if len(self.names) == 1 else index

    def of_signal(self, reading: float) -> float:
        """The inverse of `signal`."""
        index = (reading - self.new[0]) * self.weights[0] if len(self.names) == 1 else reading
        return 1.0 if abs(index - 1) < _ROUNDING else float(index)
