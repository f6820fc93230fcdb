"""How a level that rises in jumps spreads over time, failures aside.

Arrivals at (level, time) are a geometric series in the transforms of one wait and one jump, so one
two-dimensional FFT gives them all, however many jumps a life holds.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from wearline_service import limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.lattice import lattice_weights, mean_survival, sharpened
from wearline_service.errors import InvalidInputError
from wearline_service.jumps.model import JumpDegradation, survival
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint

# What passes an end of the grid comes round again, damped by this. Rounding grows by as much.
_DAMPING = 1e-6
_RARE = 1e-7


def far_quantile(law: Distribution | None, tail: float = _RARE) -> float:
    return math.inf if law is None else law.age_at_hazard(np.array([-math.log(tail)])).item()


@dataclass(frozen=True)
class LevelGrid:
    spacing: float
    points: int
    exact: bool
    """Whether every level that can occur is a point."""
    coarse: bool
    """Whether a typical jump is smaller than the spacing."""

    @property
    def levels(self) -> Array:
        return self.spacing * np.arange(float(self.points))

    @property
    def lower_edges(self) -> Array:
        """The least level that each point stands for."""
        return self.levels if self.exact else (self.levels - self.spacing / 2).clip(0)

    def holding(self, failure_level: Distribution | None) -> Array:
        """The probability that a unit has not failed by each level."""
        if self.exact or failure_level is None:
            holds = survival(failure_level, self.levels)
        else:
            holds = mean_survival(
                failure_level, np.append(self.lower_edges, self.levels[-1] + self.spacing / 2)
            )
        holds[0] = 1.0
        return holds


def level_grid(model: JumpDegradation, horizon: float, points: int = 384) -> LevelGrid:
    """Covers the levels that a working unit can reach by `horizon`."""
    size, step = model.jump_size, model.jump_size.step()
    wait = horizon * mean_survival(model.interarrival, np.array([0, horizon])).item()
    if not horizon < wait * limits.JUMPS_IN_A_LIFE:
        raise InvalidInputError(
            "interarrival",
            f"allows more than {limits.JUMPS_IN_A_LIFE:.0e} jumps in a life. Check its time unit.",
        )
    jumps = 2 * horizon / wait + 30
    largest = min(far_quantile(size, _RARE / jumps), limits.LARGEST) or 1.0
    typical = largest * mean_survival(size, np.array([0, largest])).item()
    reach = (
        jumps * typical + 6 * math.sqrt(jumps) * min(far_quantile(size, 0.01), largest) + largest
    )
    top = min(reach, far_quantile(model.failure_level)) or largest
    if step and top / step < limits.EXACT_LEVELS * points / 384:
        return LevelGrid(step, fft.next_fast_len(int(top / step) + 3), exact=True, coarse=False)
    spacing = top / (points - 2)
    return LevelGrid(spacing, points, exact=False, coarse=bool(step) or spacing > typical)


class Flow:
    """Tables with a row for each level and a column for each step of time."""

    def __init__(self, model: JumpDegradation, step: float, cells: int, grid: LevelGrid) -> None:
        # The first wait keeps its plain weights, which makes `occupancy` a mean over each cell.
        waits = lattice_weights(model.interarrival, step, cells)
        first = waits
        if model.first_interarrival is not None:
            first = lattice_weights(model.first_interarrival, step, cells)
        self.jumps = lattice_weights(model.jump_size, grid.spacing, grid.points)
        if not grid.exact:
            self.jumps = sharpened(model.jump_size, grid.spacing, self.jumps)
        self._fading = _DAMPING ** (np.arange(cells) / cells)
        by_level = _DAMPING ** (np.arange(grid.points) / grid.points)
        jump = fft.fft(self.jumps * by_level)[:, None]
        wait = self.transformed(sharpened(model.interarrival, step, waits))
        checkpoint()
        self._arrivals = fft.ifft(jump / (1 - jump * wait), axis=0, overwrite_x=True)
        self._arrivals *= self.transformed(first) / by_level[:, None]

        self.arrivals = self.after_arrivals(1.0)
        """The jumps into each level around each time."""
        self.departures = self.after_arrivals(wait)
        self.departures[0] += first
        self.occupancy = np.cumsum(self.arrivals - self.departures, axis=1)
        """The probability of each level, as a mean over each cell of time."""
        self.occupancy[0] += 1

    def transformed(self, series: Array) -> NDArray[np.complex128]:
        return np.fft.rfft(series * self._fading)

    def after_arrivals(self, transform: NDArray[np.complex128] | float) -> Array:
        """The arrivals, convolved in time with the series of this transform."""
        checkpoint()
        table: Array = np.fft.irfft(self._arrivals * transform, self._fading.size)
        table /= self._fading
        return table


def mean_after(rises: Array, values: Array) -> Array:
    """For each level, the mean of `values` after a rise. The last value holds beyond the grid.

    `rises` are the probabilities of rising by each number of points. Either may have columns.
    """
    if values.ndim == 1:
        padded = np.pad(values - values[-1], (0, values.size - 1))
        ahead = np.lib.stride_tricks.sliding_window_view(padded, values.size)
        return np.asarray(np.ascontiguousarray(ahead) @ rises + values[-1])
    padded = np.pad(rises, (rises.size - 1, 0))
    moves = np.lib.stride_tricks.sliding_window_view(padded, rises.size)[::-1]
    return np.asarray(np.ascontiguousarray(moves) @ (values - values[-1]) + values[-1])
