"""Where a meter or a signal starts again, as it does with a new part."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wearline_service.numerics.arrays import Array

_NEARBY = 5
"""Readings on each side of a step, among which an outlier would show its other flank."""


def in_recorded_order(series: Sequence[list[int]], ages: Sequence[float]) -> list[list[int]] | None:
    """Each unit's rows, oldest first, if the file lists them by time in either direction."""
    steps = [ages[after] - ages[before] for rows in series for before, after in pairwise(rows)]
    rises, falls = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    # In shuffled rows the two are alike, with a variance of a third of their sum.
    if abs(rises - falls) < max(0.4 * (rises + falls), 2 * (rises + falls + 2) ** 0.5 - 1):
        return None
    return [rows if rises > falls else rows[::-1] for rows in series]


def of_meter(ages: Sequence[float]) -> list[int]:
    """The places at which one unit's ages fall back to near their start, if all falls do."""
    falls = [at for at in range(1, len(ages)) if ages[at] < ages[at - 1]]
    for start, fall, end in zip([0, *falls], falls, [*falls[1:], len(ages)], strict=False):
        first, last = ages[start], ages[fall - 1]
        only_late_rows_first = ages[end - 1] < first and first > last / 3
        if ages[fall] > first + (last - first) / 2 or only_late_rows_first:
            return []
    return falls


def of_signal(paths: Sequence[Array]) -> list[list[int]]:
    """For each path, the places at which it steps back to the level of a new unit and stays."""
    steps = np.concatenate([np.diff(path) for path in paths] or [np.empty(0)])
    if np.count_nonzero(steps) < 3:
        return [[] for _ in paths]
    usual = np.quantile(np.abs(steps[steps != 0]), 0.75)
    direction = np.sign(np.clip(steps, -usual, usual).sum())
    noise = np.quantile(np.abs(steps - np.median(steps)), 0.7)
    read = [direction * path for path in paths if path.size > 1]
    least = max(6 * noise, 0.3 * np.median([np.ptp(path) for path in read]))
    new = float(np.median([path[0] for path in read]))
    return [_steps_back(direction * path, new, float(least)) for path in paths]


def _steps_back(rising: Array, new: float, least: float) -> list[int]:
    steps, found = np.diff(rising), []
    for at in np.flatnonzero(steps < -least).tolist():
        fall, start = -steps[at], max(new, rising[0])
        climb, after = steps[max(at - _NEARBY, 0) : at], steps[at + 1 : at + _NEARBY]
        wore_gradually = climb.size > 0 and 1.25 * climb.max() < fall
        is_new = rising[at + 1] - start <= 0.3 * (rising[at] - start)
        if wore_gradually and is_new and not (after > 0.6 * fall).any():
            found.append(at + 1)
    return found
