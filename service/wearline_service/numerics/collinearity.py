"""Columns that only repeat others."""

import numpy as np

from wearline_service.numerics.arrays import Array

_LEAST_NEW_VARIANCE = 1e-10


def independent(correlations: Array) -> list[int]:
    """The covariates that add something to those before them."""
    unexplained, kept = correlations.copy(), []
    for index in range(len(unexplained)):
        if (variance := unexplained[index, index]) > _LEAST_NEW_VARIANCE:
            kept.append(index)
            unexplained -= np.outer(unexplained[index], unexplained[index] / variance)
    return kept
