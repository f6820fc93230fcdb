"""Learns how far readings of the health index can be believed."""

import numpy as np

from wearline_service.degradation.traces import Gauge, outliers_among
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.ordering import rows_where, unit_chunks

_OUTLIER_SDS, _LEAST_SCATTER = 6.0, 0.02
_LEAST_TRIPLES = 10
_BELIEVES_ALL, _GUESSED_NOISE_SD = Gauge(1e6, 0.0), 0.01
_UPPER_QUARTILE_IN_SDS = 1.15
# Wear this many times as fast as any that was seen is still believed.
_ROOM_FOR_SPEED = 3.0


def fit_gauge(unit: Indices, age: Array, level: Array) -> tuple[Gauge, float]:
    """With the noise's standard deviation, from how far readings lie off their neighbours' line."""
    errors = np.concatenate([_errors(unit[it], age[it], level[it]) for it in unit_chunks(unit)])
    if errors.size < _LEAST_TRIPLES:
        return _BELIEVES_ALL, _GUESSED_NOISE_SD
    checkpoint()
    # Not the median, since a coarse gauge repeats most of its readings.
    noise_sd = float(np.quantile(errors, 0.75, overwrite_input=True)) / _UPPER_QUARTILE_IN_SDS
    scatter = max(_OUTLIER_SDS * noise_sd, _LEAST_SCATTER)
    steepest, first, last = 0.0, np.inf, -np.inf
    for part in unit_chunks(unit):
        columns = unit[part], age[part], level[part]
        sound = rows_where(~outliers_among(*columns, Gauge(scatter, 0.0)), *columns)
        steepest = max(steepest, _steepest(*sound))
        first, last = min(first, sound[1].min()), max(last, sound[1].max())
    return Gauge(scatter, _ROOM_FOR_SPEED * max(steepest, float(1 / (last - first)))), noise_sd


def _errors(unit: Indices, age: Array, level: Array) -> Array:
    inner = (unit[2:] == unit[:-2]).nonzero()[0] + 1
    share = (age[inner] - age[inner - 1]) / (age[inner + 1] - age[inner - 1])
    off = level[inner] - (1 - share) * level[inner - 1] - share * level[inner + 1]
    errors: Array = np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return errors


def _steepest(unit: Indices, age: Array, level: Array) -> float:
    """The fastest rise that lasts: from two readings to the two after them."""
    rows = (unit[3:] == unit[:-3]).nonzero()[0] + 2
    rises = np.minimum(level[rows], level[rows + 1]) - np.maximum(level[rows - 1], level[rows - 2])
    return float((rises / (age[rows] - age[rows - 1])).max(initial=0.0))
