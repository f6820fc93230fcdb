"""Learns how far readings of the health index can be believed."""

import numpy as np

from wearline_service.degradation.traces import Gauge, outliers_among
from wearline_service.numerics.arrays import Array, Indices

_OUTLIER_SDS, _LEAST_SCATTER = 6.0, 0.02
_LEAST_TRIPLES = 10
_BELIEVES_ALL, _GUESSED_NOISE_SD = Gauge(1e6, 0.0), 0.01
_UPPER_QUARTILE_IN_SDS = 1.15
# Wear this many times as fast as any that was seen is still believed.
_ROOM_FOR_SPEED = 3.0


def fit_gauge(unit: Indices, age: Array, level: Array) -> tuple[Gauge, float]:
    """With the noise's standard deviation, from how far readings lie off their neighbours' line."""
    inner = (unit[2:] == unit[:-2]).nonzero()[0] + 1
    if inner.size < _LEAST_TRIPLES:
        return _BELIEVES_ALL, _GUESSED_NOISE_SD
    share = (age[inner] - age[inner - 1]) / (age[inner + 1] - age[inner - 1])
    off = level[inner] - (1 - share) * level[inner - 1] - share * level[inner + 1]
    errors = np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    # Not the median, since a coarse gauge repeats most of its readings.
    noise_sd = float(np.quantile(errors, 0.75)) / _UPPER_QUARTILE_IN_SDS
    scatter = max(_OUTLIER_SDS * noise_sd, _LEAST_SCATTER)
    sound = ~outliers_among(unit, age, level, Gauge(scatter, 0.0))
    steepest = _steepest(unit[sound], age[sound], level[sound])
    return Gauge(scatter, _ROOM_FOR_SPEED * steepest), noise_sd


def _steepest(unit: Indices, age: Array, level: Array) -> float:
    """The fastest rise that lasts: from two readings to the two after them."""
    rows = (unit[3:] == unit[:-3]).nonzero()[0] + 2
    rises = np.minimum(level[rows], level[rows + 1]) - np.maximum(level[rows - 1], level[rows - 2])
    return float((rises / (age[rows] - age[rows - 1])).max(initial=1 / np.ptp(age)))
