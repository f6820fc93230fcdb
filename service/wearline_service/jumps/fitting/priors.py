"""How units differ: the conjugate beliefs under which their own jumps are most likely.

It needs lognormal waits or geometric sizes. Each part is given only if a likelihood-ratio test, at
about 1%, shows that the units differ.
"""

import math

import numpy as np
from scipy import special

from wearline_service.jumps.beliefs import JumpSizeBelief, LogWaitBelief
from wearline_service.jumps.fitting.samples import Sample
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.derivatives import maximize_by_differences
from wearline_service.numerics.ordering import row_chunks

_FEWEST_UNITS = 3
_MOST_WORTH = math.log(1e5)
_LEAST_WORTH = math.log(1e-2)
# The gains in log-likelihood that like units exceed about once in 100 fleets.
_WAITS_DIFFER, _SIZES_DIFFER = 3.65, 2.71


def wait_prior(waits: Sample) -> LogWaitBelief | None:
    """None if the units look alike. Like an update, it learns from complete waits only."""
    checkpoint()
    complete = waits.records.failed
    owner = waits.owner[complete]
    count = np.bincount(owner)
    if not count.all():
        owner, count = (np.cumsum(count > 0) - 1)[owner], count[count > 0]
    checkpoint()
    logs = waits.records.age[complete]
    np.log(logs, out=logs)
    centre = float(logs.mean())
    logs -= centre
    spread = math.sqrt(logs @ logs / logs.size)
    if np.count_nonzero(count > 1) < _FEWEST_UNITS or spread < 1e-6:
        return None
    checkpoint()
    scores = np.divide(logs, spread, out=logs)
    means = np.bincount(owner, scores) / count
    checkpoint()
    for part in row_chunks(scores.size, 1):
        scores[part] -= means[owner[part]]
    scatter = np.bincount(owner, np.square(scores, out=scores))

    def likelihood(point: Array) -> float:
        weight, shape, variance = np.exp(point[1:])
        surprise = scatter + weight * count / (weight + count) * (means - point[0]) ** 2
        terms = special.gammaln(count / 2) - special.betaln(shape, count / 2)
        terms -= (np.log1p(count / weight) + count * np.log(shape * variance)) / 2
        terms -= (shape + count / 2) * np.log1p(surprise / (2 * shape * variance))
        return float(terms.sum())

    low, high = np.array([-10, _LEAST_WORTH, 0, -20]), np.array([10, _MOST_WORTH, _MOST_WORTH, 5])
    maximum = maximize_by_differences(likelihood, np.array([0.0, 2.0, 2.0, 0.0]), low, high)
    if not maximum.value + logs.size / 2 > _WAITS_DIFFER:
        return None
    weight, shape, variance = np.exp(maximum.point[1:]).tolist()
    mean = centre + spread * maximum.point[0].item()
    return LogWaitBelief(mean, weight, shape, shape * variance * spread**2)


def size_prior(sizes: Sample) -> JumpSizeBelief | None:
    """None if the units look alike."""
    checkpoint()
    count, excess = np.bincount(sizes.owner), np.bincount(sizes.owner, sizes.records.age)
    count, excess = count[count > 0], (excess - count)[count > 0]
    if np.count_nonzero(count > 1) < _FEWEST_UNITS or not excess.any():
        return None
    odds = float(excess.sum() / count.sum())

    def belief(point: Array) -> tuple[float, float]:
        worth, share = math.exp(point[0]), odds * math.exp(point[1])
        return worth, worth * share

    def likelihood(point: Array) -> float:
        alpha, beta = belief(point)
        terms = special.betaln(alpha + count, beta + excess) - special.betaln(alpha, beta)
        return float(terms.sum())

    low, high = np.array([_LEAST_WORTH, -10]), np.array([math.log(1e4), 10])
    maximum = maximize_by_differences(likelihood, np.array([2.0, 0.0]), low, high)
    alike = excess.sum() * math.log(odds) - (count.sum() + excess.sum()) * math.log1p(odds)
    return JumpSizeBelief(*belief(maximum.point)) if maximum.value - alike > _SIZES_DIFFER else None
