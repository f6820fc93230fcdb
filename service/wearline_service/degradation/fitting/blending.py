"""Chooses and calibrates the blend of forms, by its log score on units that they never saw."""

import math
from typing import NamedTuple

import numpy as np

from wearline_service.degradation.blend import ABOVE, BELOW, Blend, blended
from wearline_service.degradation.fitting.search import least
from wearline_service.degradation.forms.base import SCORES, Moments
from wearline_service.degradation.lives import normal_scores
from wearline_service.degradation.traces import AGE
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.jit import kernel

# What is expected of a calibration before any unit is seen, and how far it may stray.
_USUAL, _USUAL_SD = np.array([0.0, 0.1, 0.1, 0.02]), np.array([0.1, 0.6, 0.6, 0.03])
_LOWEST, _HIGHEST = [-2.0, -1.5, -1.5, 0.0], [2.0, 3.0, 3.0, 0.3]
_WIDEST_ODDS = 6.0
# A unit's moments are alike, and together tell about as much as this many that are not.
_WORTH_OF_A_UNIT = 2.0
# In standard errors.
_CLEAR_GAIN = 1.5
_MOST_FORMS, _MOST_MOMENTS = 3, 6000


class Outcomes(NamedTuple):
    """What became of the units at the moments at which the forms were asked."""

    unit: Indices
    age: Array
    log_left: Array
    failed: Mask


def outcomes_of(moments: Moments) -> Outcomes:
    age = moments.traces[:, AGE].max(axis=1)
    return Outcomes(moments.unit, age, np.log(moments.left), moments.failed)


class Choice(NamedTuple):
    """Some of the forms, by their place among those tried, and their calibrated blend."""

    forms: list[int]
    blend: Blend
    scores: Array
    """The log score at each moment."""


@kernel
def log_scores(quantiles: Array, log_left: Array, failed: Mask) -> Array:
    """The log density of the log time left, or for a survivor the log chance of getting so far."""
    scores, widths = normal_scores(quantiles, log_left)
    for row, score in enumerate(scores):
        # Beyond the last quantile the cost grows slowly, so that no one unit decides all.
        held = min(max(score, SCORES[0]), SCORES[-1])
        excess = 4 * math.log1p(abs(score - held))
        if failed[row]:
            scores[row] = (
                -0.5 * held * held - excess - math.log(widths[row] * math.sqrt(2 * math.pi))
            )
        else:
            scores[row] = math.log(0.5 * math.erfc(held / math.sqrt(2))) - excess * (score > 0)
    return scores


def usual_blend() -> Blend:
    """Of one form, when too little is known to calibrate it."""
    return Blend(np.ones((2, 1)), np.tile(np.append(_USUAL, 0.0), (2, 1)))


def choose(quantiles: Array, outcomes: Outcomes) -> tuple[list[Choice], Choice]:
    """Each form on its own, and the best blend. A form joins only if it clearly helps."""
    alone = [
        _calibrated([form], quantiles, outcomes, usual_blend()) for form in range(len(quantiles))
    ]
    best, *others = sorted(alone, key=lambda choice: -choice.scores.mean())
    for other in others[: _MOST_FORMS - 1]:
        weights = np.column_stack([0.7 * best.blend.weights, [0.3, 0.3]])
        wider = _calibrated(
            best.forms + other.forms, quantiles, outcomes, best.blend._replace(weights=weights)
        )
        gains = np.bincount(outcomes.unit, wider.scores - best.scores)[np.unique(outcomes.unit)]
        if gains.mean() > _CLEAR_GAIN * gains.std() / math.sqrt(gains.size):
            best = wider
    # The calibration is itself an estimate from these few failures.
    failures = np.unique(outcomes.unit[outcomes.failed]).size
    best.blend.calibration[:, [BELOW, ABOVE]] += math.log1p(3 / failures) / 2
    return alone, best


def _calibrated(forms: list[int], quantiles: Array, outcomes: Outcomes, start: Blend) -> Choice:
    checkpoint()
    own, step = quantiles[forms], -(-outcomes.age.size // _MOST_MOMENTS)
    some, age = own[:, ::step].copy(), outcomes.age[::step].copy()
    log_left, failed = outcomes.log_left[::step].copy(), outcomes.failed[::step].copy()
    evidence = _WORTH_OF_A_UNIT * np.unique(outcomes.unit).size

    def blend_at(values: Array) -> Blend:
        odds = np.exp(np.column_stack([[0, 0], values[8:].reshape(2, -1)]))
        calibration = np.column_stack([values[:8].reshape(2, 4) * _USUAL_SD, [0, 0]])
        return Blend(odds / odds.sum(axis=1, keepdims=True), calibration)

    def loss(values: Array) -> float:
        early, late = values[:8].reshape(2, 4) - _USUAL / _USUAL_SD
        oddness = (
            ((early + late) ** 2).sum() / 8
            + ((early - late) ** 2).sum() / 2
            + (values[8:] ** 2).sum() / 32
        )
        return float(
            oddness / evidence
            - log_scores(blended(some, age, blend_at(values)), log_left, failed).mean()
        )

    odds = np.log(start.weights[:, 1:] / start.weights[:, :1]).ravel()
    lowest, highest = (np.tile(bound / _USUAL_SD, 2) for bound in (_LOWEST, _HIGHEST))
    bounds = np.append(lowest, 0 * odds - _WIDEST_ODDS), np.append(highest, 0 * odds + _WIDEST_ODDS)
    first = np.append(start.calibration[:, :4] / _USUAL_SD, odds)
    # The score has a small step wherever a time passes a quantile, so slopes are taken widely.
    blend = blend_at(least(loss, first, bounds, step=0.02, tolerance=1e-4, rounds=12, tries=5))
    return Choice(
        forms,
        blend,
        log_scores(blended(own, outcomes.age, blend), outcomes.log_left, outcomes.failed),
    )
