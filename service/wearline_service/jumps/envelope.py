"""The level behind noisy readings: their k-th running extreme, measured from a base."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearline_service import checks
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import chunks

_GREATEST_RANK = 100
_ROWS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Envelope:
    rank: int = 3
    base_level: float = 0.0
    falling: bool = False

    def __post_init__(self) -> None:
        checks.between("rank", self.rank, 1, _GREATEST_RANK)
        checks.finite("base_level", self.base_level)

    @property
    def _sign(self) -> float:
        return -1.0 if self.falling else 1.0

    def reading_at(self, level: float) -> float:
        return self.base_level + self._sign * level

    def extremes(self, readings: Array) -> Array:
        """All that later levels depend on, the most extreme first."""
        return self._sign * np.sort(self._sign * readings)[::-1][: self.rank]

    def levels(self, readings: Array, unit: Indices | None = None) -> Array:
        """The level after each reading. Rows are in order of unit, and then of age."""
        # Complex numbers compare by real part first, so a running maximum restarts with each unit.
        rows = np.zeros(readings.size, dtype=np.complex128)
        rows.real = 0 if unit is None else unit
        rows.imag = np.maximum(self._sign * (readings - self.base_level), 0.0)
        for _ in range(self.rank - 1):
            # A new record hands the old one down to the next rank; other readings go themselves.
            record = _running_maximum(rows[:-1])
            beaten = np.where(record.real == rows.real[1:], record.imag, 0.0)
            rows.imag[1:] = np.minimum(rows.imag[1:], beaten)
            rows.imag[:1] = 0.0
        return np.ascontiguousarray(_running_maximum(rows).imag)


def _running_maximum(rows: NDArray[np.complex128]) -> NDArray[np.complex128]:
    record = np.empty_like(rows)
    for part in chunks(rows.size, _ROWS_AT_ONCE):
        np.maximum.accumulate(rows[part], out=record[part])
        if part.start:
            np.maximum(record[part], record[part.start - 1], out=record[part])
    return record
