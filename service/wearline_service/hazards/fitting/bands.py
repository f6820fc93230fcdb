"""Where to cut one scale into bands, and the risk score that stands for each state.

Cuts are spread in equal parts by time in service, by failures and by plain width, which resolves
the rare high readings at which units fail. A band's score is the logarithm of the mean of
exp(score) over the time spent in it.
"""

import itertools

import numpy as np

from wearline_service.hazards.fitting.inspections import thinned
from wearline_service.hazards.model import GREATEST_SCORE, Bands, Regression
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint

MOST_CHOSEN_STATES = 16


def default_state_count(inspections: int) -> int:
    """As many states as this many inspections can fill."""
    return int(np.clip(np.sqrt(inspections / 4), 2, MOST_CHOSEN_STATES))


def few_levels(values: Array, most: int) -> Array | None:
    """The distinct values in order, unless there are more than `most`."""
    for part in (thinned(values), values):
        ordered = np.sort(part)
        levels: Array = ordered[np.append(True, _apart(ordered))]
        if levels.size > most:
            return None
    return levels


def spread_cuts(values: Array, exposure: Array, at_failure: Array, count: int) -> Array:
    """Cuts for up to `count` bands of a scale on which the hazard rises.

    Exposure, failures and plain width each get a third of the cuts. Exposure alone would hide the
    rare high readings, and width resolves the stretch between, where a control limit tends to lie.
    """
    sample, weight, failures = thinned(values), thinned(exposure), np.sort(thinned(at_failure))
    order = sample.argsort()
    sample, used = sample[order], np.append(0, weight[order].cumsum() / weight.sum())
    points = np.sort(np.concatenate([sample, failures]))
    # Just off the middle, where rounding could not decide the band of an unsampled reading.
    candidates: Array = (points[:-1] + 0.4990234 * np.diff(points))[_apart(points)]
    if candidates.size == 0:
        return candidates
    share = used[sample.searchsorted(candidates)]
    if failures.size:
        low, high = sample[used.searchsorted(0.1) - 1], failures[failures.size * 9 // 10]
        share += failures.searchsorted(candidates) / failures.size
        if high > low:
            share += np.clip((candidates - low) / (high - low), 0, 1)
    targets = share[-1] * (np.arange(1, count) - 1e-7) / count
    cuts: Array = candidates[np.unique(share.searchsorted(targets))]
    return cuts


def _apart(ordered: Array) -> Mask:
    """Whether each value differs from the next by more than rounding."""
    return np.diff(ordered) > 1e-9 * float(ordered[-1] - ordered[0])


def even_cuts(values: Array, count: int) -> Array:
    """Cuts for up to `count` bands: one for each level, or else of equal width and none empty."""
    levels = few_levels(values, count)
    if levels is None:
        ordered = np.sort(values)
        edges = np.linspace(ordered[0], ordered[-1], count + 1)[1:-1]
        above = np.unique(ordered.searchsorted(edges - 1e-9 * (ordered[-1] - ordered[0])))
        cuts: Array = (ordered[above - 1] + ordered[above]) / 2
        return cuts
    return (levels[1:] + levels[:-1]) / 2


def state_readings(
    regression: Regression,
    bands: tuple[Bands, ...],
    states: Indices,
    readings: Array,
    weights: Array,
) -> Array:
    """A column of mean readings for each state. An empty state's come from its cuts."""
    effects, nominal = regression.coefficients, _nominal_scores(regression, bands)
    means = regression.references[:, None] + np.outer(effects / (effects @ effects or 1), nominal)
    total = np.bincount(states, weights, nominal.size)
    for mean, values in zip(means, readings, strict=True):
        checkpoint()
        np.divide(np.bincount(states, values * weights, total.size), total, mean, where=total > 0)
    return means


def state_scores(
    regression: Regression, bands: tuple[Bands, ...], states: Indices, scores: Array, time: Array
) -> Array:
    """The score whose exponential is the mean over each state's exposure."""
    nominal = _nominal_scores(regression, bands)
    exposure = np.bincount(states, time, nominal.size)
    risk = np.exp(scores.clip(-GREATEST_SCORE, GREATEST_SCORE))
    total = np.bincount(states, risk * time, nominal.size)
    seen = exposure > 0
    nominal[seen] = np.log(total[seen] / exposure[seen])
    return nominal.clip(-GREATEST_SCORE, GREATEST_SCORE)


def _nominal_scores(regression: Regression, bands: tuple[Bands, ...]) -> Array:
    """Scores from the cuts alone, for states that nobody visited."""
    parts = []
    on_score = any(scale.covariate is None and scale.cuts.size for scale in bands)
    for scale in bands:
        edges = np.concatenate([scale.cuts[:1], scale.cuts, scale.cuts[-1:]])
        middles = (edges[1:] + edges[:-1]) / 2
        if scale.cuts.size == 0 or (on_score and scale.covariate is not None):
            middles = np.zeros(scale.cuts.size + 1)
        elif scale.covariate is not None:
            middles -= regression.references[scale.covariate]
            middles *= regression.coefficients[scale.covariate]
        parts.append(middles)
    return np.array([sum(combination) for combination in itertools.product(*parts)], float)
