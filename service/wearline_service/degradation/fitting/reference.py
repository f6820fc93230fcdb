"""Completes the paths of survivors and of late starters, and picks those that a model keeps."""

import numpy as np
from scipy import special

from wearline_service.degradation.control.reference import ReferencePaths
from wearline_service.degradation.forms.base import PROBABILITIES
from wearline_service.degradation.forms.curved import CurvedPaths
from wearline_service.degradation.records import Paths
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint

_MOST_PATHS, _MOST_POINTS = 96, 64
_FILLED_POINTS = 24
# A path first read by this share of its life starts from that reading.
_NEARLY_NEW = 0.05


def entry_weights(entry: Array, lives: Array) -> Array:
    """A long life is likelier to be seen by records that start late, so it counts for less."""
    weights: Array = 1 / np.maximum(np.sort(entry).searchsorted(lives), entry.size / 4)
    weights /= weights.sum()
    return weights


def life_quantiles(lives: Array, weights: Array) -> Array:
    """The log quantiles of a kernel estimate that keeps the lives' variance, widened for few."""
    logs, count = np.log(lives), 1 / float(weights @ weights)
    mean = weights @ logs
    sd = max(float(np.sqrt(weights @ (logs - mean) ** 2)), 1e-3)
    width = min(count**-0.2, 0.9)
    centres: Array = (logs - mean) * np.sqrt(1 - width**2)
    grid = np.linspace(centres.min() - 4.5 * width * sd, centres.max() + 4.5 * width * sd, 200)
    failed_by = np.empty(grid.size)
    for at, point in enumerate(grid):
        checkpoint()
        failed_by[at] = weights @ special.ndtr((point - centres) / (width * sd))
    scores = np.interp(
        special.ndtri(PROBABILITIES), special.ndtri(failed_by.clip(1e-12, 1 - 1e-12)), grid
    )
    quantiles: Array = mean + scores * np.sqrt(1 + 2 / count)
    return quantiles


def reference_paths(
    paths: Paths, lives: Array, weights: Array, curve: CurvedPaths, random: np.random.Generator
) -> ReferencePaths:
    """A survivor's path goes on along the usual curve, to the life that was drawn for it."""
    order, count = lives.argsort(), min(lives.size, _MOST_PATHS)
    chosen = order[weights[order].cumsum().searchsorted((np.arange(count) + 0.5) / count)]
    starts, whole = paths.unit.searchsorted(np.arange(lives.size + 1)), []

    def filled(life: float, start: tuple[float, float], end: tuple[float, float]) -> Array:
        """Points strictly between two others."""
        age = np.linspace(start[0], end[0], int(_FILLED_POINTS * (end[0] - start[0]) / life) + 2)
        shape = special.exprel(curve.curvature * (age - age[0]) / life) * (age - age[0])
        level = start[1] + (end[1] - start[1]) * shape / max(shape[-1], 1e-300)
        return np.array([age, level + curve.noise_sd * random.standard_normal(age.size)])[:, 1:-1]

    for unit in chosen.tolist():
        life, rows = lives[unit], slice(starts[unit], starts[unit + 1])
        own = np.array([paths.age[rows], paths.level[rows]])
        end = (life, own[1, -1] if own.size and own[0, -1] == life else 1.0)
        own = own[:, own[0] < life * (1 - 1e-6)]
        if not own.size or own[0, 0] > 0:
            first = own[:, 0] if own.size else np.array(end)
            new = (0.0, first[1] if first[0] < _NEARLY_NEW * life else curve.start)
            own = np.column_stack([new, filled(life, new, (first[0], first[1])), own])
        own = np.column_stack([own, filled(life, (own[0, -1], own[1, -1]), end), end])
        kept = np.linspace(0, own.shape[1] - 1, min(own.shape[1], _MOST_POINTS)).round()
        whole.append(own[:, kept.astype(int)])
    age, level = np.concatenate(whole, axis=1)
    return ReferencePaths(
        np.array([each.shape[1] for each in whole]), age, level, curve.noise_sd, paths.usual_gap
    )
