"""What a repair log shows without a model: its mean cumulative function, and tests of trend."""

import math
from typing import NamedTuple

import numpy as np

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.estimates import normal_score
from wearline_service.numerics.ordering import gathered, order_by_unit, row_chunks
from wearline_service.numerics.significance import Significance
from wearline_service.repairs.log import RepairLog
from wearline_service.repairs.model import Repairs

_POINTS = 60


class MeanCumulative(NamedTuple):
    age: Array
    failures: Array
    lower: Array
    upper: Array
    fitted: Array


def mean_cumulative(log: RepairLog, model: Repairs, confidence: float) -> MeanCumulative:
    rows = np.flatnonzero(log.failures)
    rows = gathered(rows, order_by_unit(gathered(log.age, rows)))
    age, machine, machines = gathered(log.age, rows), gathered(log.machine, rows), log.end_age.size
    checkpoint()
    at_risk = np.sort(log.entry_age).searchsorted(age) - np.sort(log.end_age).searchsorted(age)
    rise = gathered(log.failures, rows) / at_risk
    checkpoint()
    # What each machine at risk would have added to the estimate, had it been like the rest.
    fair = np.append(0.0, (rise / at_risk).cumsum())
    entered, left = (fair[age.searchsorted(it, "right")] for it in (log.entry_age, log.end_age))
    checkpoint()
    points = np.unique(age)
    if points.size > _POINTS:
        points = np.unique(points[points.searchsorted(np.linspace(age[0], age[-1], _POINTS))])
    counts = age.searchsorted(points, "right")
    own, variance = np.zeros(machines), fair[counts]
    for at, part in enumerate(map(slice, np.append(0, counts), counts) if machines > 1 else ()):
        checkpoint()
        own += np.bincount(machine[part], rise[part], machines)
        excess = own + entered - np.minimum(np.maximum(entered, fair[part.stop]), left)
        variance[at] = excess @ excess
    mean = rise.cumsum()[counts - 1]
    factor = np.exp(normal_score(confidence) * np.sqrt(variance) / mean)
    return MeanCumulative(points, mean, mean / factor, mean * factor, _fitted(log, model, points))


def _fitted(log: RepairLog, model: Repairs, points: Array) -> Array:
    """Between points: the model's intensity, over the mean number of machines that were watched."""
    virtual, began = log.virtual_ages(model.work), log.age - log.gap
    edges = np.append(log.entry_age.min(), points)
    over, whole = np.empty(began.size, np.int16), np.zeros((2, edges.size + 1))
    for own in row_chunks(began.size, 1):
        over[own], gap = edges.searchsorted(log.age[own]), log.gap[own]
        added = model.expected(virtual[own], gap), gap
        whole += [np.bincount(over[own], it, edges.size + 1) for it in added]
    expected, watched = whole.cumsum(axis=1)[:, :-1]
    for at, edge in enumerate(edges):
        checkpoint()
        rows = np.flatnonzero((began < edge) & (over > at))
        time = edge - began[rows]
        expected[at] += model.expected(virtual[rows], time).sum()
        watched[at] += time.sum()
    rises: Array = np.diff(expected) * np.diff(edges) / np.diff(watched)
    return np.nan_to_num(rises, posinf=0).cumsum()


def trend_tests(log: RepairLog) -> list[Significance]:
    """Pooled over the machines. A failure that ends a record is not free to fall anywhere in it."""
    checkpoint()
    entry, end = log.entry_age[log.machine], log.end_age[log.machine]
    counted = log.failures * ~log.is_last
    checkpoint()
    if not (by_chance := counted @ (end - entry) ** 2 / 12):
        return []
    checkpoint()
    lateness = float(counted @ (log.age - (entry + end) / 2))
    scores = {"laplace": lateness / math.sqrt(by_chance)}
    if counted.sum() > 1 and (shuffled := _shuffled_variance(log, counted)) > 1e-12 * by_chance:
        scores["lewis_robinson"] = lateness / math.sqrt(shuffled)
    return [Significance(name, z, math.erfc(abs(z) / math.sqrt(2))) for name, z in scores.items()]


def _shuffled_variance(log: RepairLog, counted: Array) -> float:
    """Of the sum of failure ages, if each machine's gaps came in any order, its last one too.

    The variation of whole gaps alone would be too small where records are short.
    """
    checkpoint()
    rows = np.flatnonzero((counted > 0) | log.is_last)
    machine, age = log.machine[rows], log.age[rows]
    checkpoint()
    follows = np.diff(machine, prepend=-1) == 0
    gaps = age - np.where(follows, np.roll(age, 1), log.entry_age[machine])
    checkpoint()
    count = 1 + np.bincount(log.machine, counted)
    scatter = np.bincount(machine, gaps**2) - (log.end_age - log.entry_age) ** 2 / count
    # One machine has the textbook's statistic, which drops the 1.
    return float((count * (count + (count.size > 1))) @ scatter) / 12
