"""Confidence bounds from resampled values."""

from statistics import NormalDist

import numpy as np

from wearline_service.numerics.arrays import Array
from wearline_service.numerics.estimates import Estimate, normal_score

REPLICATES = 1000


def bias_corrected(name: str, value: float, replicates: Array, confidence: float) -> Estimate:
    """Percentile bounds, shifted by how far the replicates' median lies from the estimate."""
    usable = replicates[np.isfinite(replicates)]
    if usable.size < 2:
        return Estimate(name, float(value))
    below = (np.count_nonzero(usable < value) + np.count_nonzero(usable <= value)) / 2
    normal = NormalDist()
    shift = 2 * normal.inv_cdf((below + 0.5) / (usable.size + 1))
    reach = normal_score(confidence)
    lower, upper = np.quantile(usable, [normal.cdf(shift - reach), normal.cdf(shift + reach)])
    return Estimate(name, float(value), float(usable.std(ddof=1)), float(lower), float(upper))
