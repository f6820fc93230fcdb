"""The forms' answers, averaged and then widened as far as held-out units showed to be needed."""

import math
from typing import NamedTuple

import numpy as np

from wearline_service.degradation.forms.base import LONGEST, MEDIAN, SCORES, SHORTEST
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.jit import kernel

SHIFT, BELOW, ABOVE, TAILS, ADDED_SD = range(5)
_LEAST_STEP = 1e-4


class Blend(NamedTuple):
    """Each has a row for new units and one for units at their end, and is linear in between."""

    weights: Array
    """A column for each form. The first form says how far through its life a unit is."""
    calibration: Array
    """The median's shift in standard deviations, the log factors on the spread below and above
    it, the further widening for each squared normal score, and a standard deviation of the log
    that is added for what no form knows.
    """


@kernel
def blended(quantiles: Array, age: Array, blend: Blend) -> Array:
    """`quantiles` has each form's log quantiles. The result's rise strictly."""
    result, own = np.zeros(quantiles.shape[1:]), np.empty(blend.calibration.shape[1])
    least, most = math.log(SHORTEST), math.log(LONGEST)
    for row in range(age.size):
        late, out = age[row] / (age[row] + math.exp(quantiles[0, row, MEDIAN])), result[row]
        for form in range(len(quantiles)):
            weight = (1 - late) * blend.weights[0, form] + late * blend.weights[1, form]
            for index in range(SCORES.size):
                out[index] += weight * min(max(quantiles[form, row, index], least), most)
        for index in range(own.size):
            early = blend.calibration[0, index]
            own[index] = early + late * (blend.calibration[1, index] - early)
        median, sd = out[MEDIAN], (out[MEDIAN + 2] - out[MEDIAN - 2]) / 2
        below, above = math.exp(own[BELOW]), math.exp(own[ABOVE])
        for index, score in enumerate(SCORES):
            factor = (below if score < 0 else above) * (1 + own[TAILS] * score * score)
            reach = math.sqrt((factor * (out[index] - median)) ** 2 + (own[ADDED_SD] * score) ** 2)
            value = median + own[SHIFT] * min(sd, 1.0) + math.copysign(reach, score)
            value = min(max(value, least), most)
            out[index] = max(value, out[index - 1] + _LEAST_STEP) if index else value
    return result
