"""Fits a process to the rises between readings, by maximum likelihood."""

import math
from dataclasses import astuple

import numpy as np

from wearline_service.degradation.fitting.options import FitOptions
from wearline_service.degradation.fitting.search import least
from wearline_service.degradation.forms.processes import Increments, Process, WienerProcess
from wearline_service.degradation.limits import INCREMENTS
from wearline_service.degradation.records import Paths
from wearline_service.errors import UnidentifiableError
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import evenly, rows_where, unit_chunks

_NO_SPREAD = 1e-4
_LOWEST, _HIGHEST = np.log([1e-4, 1e-9, _NO_SPREAD, 0.1]), np.log([1e4, 1e3, 1.0, 10.0])
# More readings of one unit add little, and bring out more of the gauge's noise.
_MOST_READINGS = 48


def increments(family: type[Process], paths: Paths) -> Increments:
    """Those to fit: of every unit, or in a large fleet of an even sample."""
    checkpoint()
    counts = np.bincount(paths.unit).clip(max=_MOST_READINGS)
    chosen = evenly(counts.size, INCREMENTS / counts.sum())[paths.unit]
    return _increments(family, *rows_where(chosen, paths.unit, paths.age, paths.level))


def log_likelihood(process: Process, paths: Paths, span: float) -> float:
    """Of every unit's increments, with densities in a signal that rises by `span`."""
    total = 0.0
    for part in unit_chunks(paths.unit):
        steps = _increments(type(process), paths.unit[part], paths.age[part], paths.level[part])
        total += process.log_likelihood(steps) - steps.rise.size * math.log(span)
    return total


def _increments(family: type[Process], unit: Indices, age: Array, level: Array) -> Increments:
    """A process that only rises is fitted to each unit's record highs."""
    counts = np.bincount(unit)
    from_last = (counts.cumsum() - 1)[unit] - np.arange(unit.size)
    kept = from_last % -(-counts // _MOST_READINGS)[unit] == 0
    unit, age, level = rows_where(kept, unit, age, level)
    if family is not WienerProcess:
        apart = level + unit * (np.ptp(level) + 1)
        kept = np.append(True, apart[1:] > np.maximum.accumulate(apart)[:-1] + 1e-9)
        unit, age, level = rows_where(kept, unit, age, level)
    # A unit's first reading rises from the typical level at age 0, unless more follow.
    first, alone = np.diff(unit, prepend=-1) > 0, np.bincount(unit)[unit] == 1
    before = np.where(first, 0, np.roll(age, 1))
    rise = level - np.where(first, 0, np.roll(level, 1))
    used = ~first | (alone & (age > 0) & (rise > 0))
    return Increments(*rows_where(used, unit, before, age, rise))


def fit_process(
    family: type[Process], steps: Increments, options: FitOptions, near: Process | None
) -> Process:
    """`near` is a fit to much the same data, from which to start."""
    if steps.rise.size < 5 or steps.rise.sum() <= 0:
        raise UnidentifiableError("form", "needs at least five rises between readings.")
    power = options.time_power or (1.0 if family is WienerProcess else None)
    run = steps.after ** (power or 1) - steps.before ** (power or 1)
    pace = steps.rise.sum() / run.sum()
    variance = np.mean((steps.rise - pace * run) ** 2 / run) + 1e-9
    start = np.log(astuple(near) if near else [pace, variance, 0.2, 1.0]).clip(_LOWEST, _HIGHEST)
    free = np.array([True, True, not options.pooled, power is None])
    start[~free] = np.log([1, 1, _NO_SPREAD, power or 1])[~free]

    def at(logs: Array) -> Process:
        start[free] = logs
        return family(*np.exp(start).tolist())

    def loss(logs: Array) -> float:
        return min(1e30, -at(logs).log_likelihood(steps) / steps.rise.size)

    bounds, tolerance = (_LOWEST[free], _HIGHEST[free]), 1e-6 if near else 1e-12
    return at(least(loss, start[free], bounds, step=1e-7, tolerance=tolerance, rounds=100))
