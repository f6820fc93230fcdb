"""Fits a process to the rises between readings, by maximum likelihood."""

from dataclasses import astuple
from typing import NamedTuple

import numpy as np
from scipy import optimize

from wearline_service.degradation.forms.processes import Increments, Process, WienerProcess
from wearline_service.errors import UnidentifiableError
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint

_NO_SPREAD = 1e-4
_LOWEST, _HIGHEST = np.log([1e-4, 1e-9, _NO_SPREAD, 0.1]), np.log([1e4, 1e3, 1.0, 10.0])
# More readings of one unit add little, and bring out more of the gauge's noise.
_MOST_READINGS = 48


class Held(NamedTuple):
    """What the caller fixes."""

    power: float | None = None
    pooled: bool = False


def increments(family: type[Process], unit: Indices, age: Array, level: Array) -> Increments:
    """Rows are in order. A process that only rises is fitted to each unit's record highs."""
    counts = np.bincount(unit)
    from_last = (counts.cumsum() - 1)[unit] - np.arange(unit.size)
    kept = from_last % -(-counts // _MOST_READINGS)[unit] == 0
    unit, age, level = unit[kept], age[kept], level[kept]
    if family is not WienerProcess:
        apart = level + unit * (np.ptp(level) + 1)
        kept = np.append(True, apart[1:] > np.maximum.accumulate(apart)[:-1] + 1e-9)
        unit, age, level = unit[kept], age[kept], level[kept]
    # A unit's first reading rises from the typical level at age 0, unless more follow.
    first, alone = np.diff(unit, prepend=-1) > 0, np.bincount(unit)[unit] == 1
    before, rise = (
        np.where(first, 0, np.roll(age, 1)),
        level - np.where(first, 0, np.roll(level, 1)),
    )
    used = ~first | (alone & (age > 0) & (rise > 0))
    return Increments(unit[used], before[used], age[used], rise[used])


def fit_process(
    family: type[Process], steps: Increments, held: Held, near: Process | None
) -> Process:
    """`near` is a fit to much the same data, from which to start."""
    if steps.rise.size < 5 or steps.rise.sum() <= 0:
        raise UnidentifiableError("form", "needs at least five rises between readings.")
    power = held.power or (1.0 if family is WienerProcess else None)
    run = steps.after ** (power or 1) - steps.before ** (power or 1)
    pace = steps.rise.sum() / run.sum()
    variance = np.mean((steps.rise - pace * run) ** 2 / run) + 1e-9
    start = np.log(astuple(near) if near else [pace, variance, 0.2, 1.0]).clip(_LOWEST, _HIGHEST)
    free = np.array([True, True, not held.pooled, power is None])
    start[~free] = np.log([1, 1, _NO_SPREAD, power or 1])[~free]

    def at(logs: Array) -> Process:
        start[free] = logs
        return family(*np.exp(start).tolist())

    def loss(logs: Array) -> float:
        checkpoint()
        return min(1e30, -at(logs).log_likelihood(steps) / steps.rise.size)

    found = optimize.minimize(
        loss,
        start[free],
        method="L-BFGS-B",
        bounds=optimize.Bounds(_LOWEST[free], _HIGHEST[free]),
        options={"eps": 1e-7, "ftol": 1e-6 if near else 1e-12, "gtol": 1e-7, "maxiter": 100},
    )
    return at(found.x)
