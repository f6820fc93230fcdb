"""The renewal function: failures by a given time when each is met with a new unit."""

import math

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.distributions.lattice import mean_survival
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.series import product, reciprocal

_CELLS = 1024
_SPAN = 4.0
_SETTLED_LEVEL = 3
_MOST_STEPS = 2**17


def renewals_on_grid(life: Distribution, step: float, cells: int) -> Array:
    """The expected renewals at 0, step, …, taking the function as linear between those times.

    The life's weight is shared between grid points so that its mean is kept. The long-run slope
    is then right even if a step spans many lives.
    """
    times = step * np.arange(cells + 2, dtype=float)
    working = mean_survival(life, times)
    # One less the shared weights is the difference of `working`; dividing by that renews.
    return product(
        life.failure_probability(times[:-1]), reciprocal(np.diff(working, prepend=0.0)), cells + 1
    )


class RenewalFunction:
    """M(t), from grids that are made as needed, each spanning four times the one before."""

    def __init__(self, life: Distribution) -> None:
        self._life = life
        self._unit = float(life.quantile(np.array([0.5 * (1 - life.never_fails())]))[0]) or 1.0
        self._repeats: dict[int, Array] = {}

    def __call__(self, times: Array) -> Array:
        if step := self._life.step():
            return self._on_lattice(times, step)
        settled = self._unit * _SPAN**_SETTLED_LEVEL
        if times.max() > settled:
            # A coarse grid keeps the long-run slope but loses the offset, so go on from a fine one.
            slope = 1 / self._life.expectation()
            before, last = self._from_grids(settled * np.array([0.99, 1])).tolist()
            if math.isclose(last - before, 0.01 * settled * slope, rel_tol=1e-5):
                beyond: Array = slope * (times - settled).clip(0)
                return self._from_grids(np.minimum(times, settled)) + beyond
        return self._from_grids(times)

    def _from_grids(self, times: Array) -> Array:
        expected = self._life.failure_probability(times)
        levels = np.ceil(np.log(times / self._unit) / math.log(_SPAN))
        # Below this, repeat failures add less than F² to F.
        repeats = expected > 1e-7
        for level in np.unique(levels[repeats]).tolist():
            rows = repeats & (levels == level)
            position = times[rows] / (self._unit * _SPAN**level) * _CELLS
            expected[rows] += _cubic(self._repeat_failures(int(level)), position)
        return expected

    def _repeat_failures(self, level: int) -> Array:
        """M - F, which is smoother than M, extrapolated from two step sizes."""
        if level not in self._repeats:
            checkpoint()
            step, cells = self._unit * _SPAN**level / _CELLS, _CELLS + 2
            coarse = renewals_on_grid(self._life, step, cells)
            fine = renewals_on_grid(self._life, step / 2, 2 * cells)[::2]
            first = self._life.failure_probability(step * np.arange(cells + 1, dtype=float))
            self._repeats[level] = ((4 * fine - coarse) / 3 - first).clip(0)
        return self._repeats[level]

    def _on_lattice(self, times: Array, step: float) -> Array:
        steps = np.floor(times / step + 1e-9)
        if steps.max() > _MOST_STEPS:
            raise InvalidInputError(
                "problem.model.lifetime",
                f"counts to more than {_MOST_STEPS:,} in one interval. Use a continuous family.",
            )
        ages = step * np.arange(int(steps.max()) + 1, dtype=float)
        renewing = reciprocal(np.diff(self._life.survival(ages), prepend=0.0))
        expected = product(self._life.failure_probability(ages), renewing, ages.size)
        return expected.take(steps.astype(int))


def _cubic(values: Array, position: Array) -> Array:
    at = position.astype(int).clip(1, values.size - 3)
    x = position - at
    before, here, after, beyond = (values[at + shift] for shift in (-1, 0, 1, 2))
    bend = (2 - x) * (before - 2 * here + after) + (1 + x) * (here - 2 * after + beyond)
    interpolated: Array = here + x * (after - here) + x * (x - 1) * bend / 6
    return interpolated
