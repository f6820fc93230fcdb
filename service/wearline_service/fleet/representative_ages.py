"""A few weighted ages that fail as a large fleet does when it is left alone.

Within a narrow band of ages, the chance of failing in a cell of time is close to a polynomial in
the age. The sum over the band's units is then a weighted sum over the polynomial's nodes.
"""

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import chunks

_BANDS, _FEWEST_UNITS, _CHUNK = 32, 1000, 32_768
_RELATIVE_ERROR, _ROUNDING = 1e-7, 1e-14
# Places in a band. Every other one is a node, and those between test the polynomial.
_PLACES = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2
_NODES = _PLACES[::2]
_FROM_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_AT_TESTS = np.vander(_PLACES[1::2], _NODES.size, increasing=True) @ _FROM_POWERS


def representative_ages(
    life: Distribution, age: Array, weights: Array, times: Array
) -> tuple[Array, Array]:
    """Ages, and a row of weights for each. Units in a band that fails the test stay as they are."""
    width = age.max() / _BANDS
    if age.size < _FEWEST_UNITS or not width:
        return age, weights
    smooth = _smooth_bands(life, width, times)
    moments = np.zeros((_BANDS, weights.shape[1], _NODES.size))
    band = np.minimum((age / width).astype(np.int64), _BANDS - 1)
    for part in chunks(age.size, _CHUNK):
        place, terms = age[part] / width - band[part], weights[part].T.copy()
        for power in range(_NODES.size):
            for column, term in enumerate(terms):
                moments[:, column, power] += np.bincount(band[part], term, _BANDS)
            terms *= place
    nodes = width * (np.flatnonzero(smooth)[:, None] + _NODES).ravel()
    shares = (moments[smooth] @ _FROM_POWERS).transpose(0, 2, 1).reshape(-1, weights.shape[1])
    rough = ~smooth[band]
    return np.concatenate([nodes, age[rough]]), np.concatenate([shares, weights[rough]])


def _smooth_bands(life: Distribution, width: float, times: Array) -> Mask:
    smooth = np.empty(_BANDS, dtype=bool)
    for part in chunks(_BANDS, max(_CHUNK // (times.size * _PLACES.size), 1)):
        ages = width * (np.arange(_BANDS)[part, None] + _PLACES)[:, :, None] + times
        hazards = life.cumulative_hazard(ages.ravel()).reshape(ages.shape)
        failing = -np.diff(np.exp(hazards[:, :, :1] - hazards))
        error = np.abs(_AT_TESTS @ failing[:, ::2] - failing[:, 1::2])
        smooth[part] = (error <= _RELATIVE_ERROR * failing[:, 1::2] + _ROUNDING).all(axis=(1, 2))
    return smooth
