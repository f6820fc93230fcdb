"""Fits curved paths by expectation and maximisation, so that survivors count too."""

import numpy as np

from wearline_service.degradation.fitting.reference import entry_weights
from wearline_service.degradation.fitting.search import least
from wearline_service.degradation.forms import curved
from wearline_service.degradation.forms.base import Units
from wearline_service.degradation.forms.curved import CURVATURE, LOG_LIFE, START, CurvedPaths
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import chunks

_NOISES = ("noise_sd", "wander_with_age", "wander_with_wear", "pace_wander")
_LEAST_NOISES, _GREATEST_NOISES = np.log([1e-4, 1e-7, 1e-7, 1e-4]), np.log([10, 10, 1, 3])
_UNITS_FOR_NOISE, _UNITS_AT_ONCE = 200, 200
_ROUNDS = 4
_SHAPE_DEGREES = 4
# Sure only of the scale, on which a typical life is 1.
_VAGUE = CurvedPaths(
    log_life=0.0,
    log_life_sd=1.0,
    log_life_per_start=0.0,
    curvature=1.0,
    curvature_sd=4.0,
    curvature_per_log_life=0.0,
    start=0.0,
    start_sd=0.3,
    failure_sd=0.1,
    noise_sd=1e-4,
    wander_with_age=1e-3,
    wander_with_wear=1e-4,
    pace_wander=1e-2,
)


def fit_curved(units: Units, noise_sd: float, has_level: bool) -> CurvedPaths:
    """`noise_sd` is a first guess."""
    paths = _VAGUE._replace(noise_sd=max(noise_sd, _VAGUE.noise_sd))
    if has_level:
        paths = paths._replace(failure_sd=0.0)
    for _ in range(_ROUNDS):
        paths = _with_noises(units, moments_of(units, paths)[:, curved.BEND], paths)
        paths = refit_population(units, paths)
    return paths


def moments_of(units: Units, paths: CurvedPaths) -> Array:
    """A row of `curved.moments` for each unit."""
    parts = (units[part] for part in chunks(len(units), _UNITS_AT_ONCE))
    return np.concatenate(
        [curved.moments(some.traces, some.end, some.failed, paths) for some in parts]
    )


def refit_population(units: Units, paths: CurvedPaths) -> CurvedPaths:
    """The spread between these units, at the noises that `paths` has."""
    for _ in range(2 if units.failed.all() else 5):
        table = moments_of(units, paths)
        paths = _population(table, entry_weights(units.entry, np.exp(table[:, LOG_LIFE])), paths)
        if paths.failure_sd and units.failed.sum() > 1:
            misses = table[units.failed, curved.END] - 1
            paths = paths._replace(failure_sd=max(float(np.sqrt(np.mean(misses**2))), 1e-3))
    return paths


def _population(table: Array, weights: Array, paths: CurvedPaths) -> CurvedPaths:
    mean, count = weights @ table, 1 / float(weights @ weights)
    life = mean[curved.LOG_LIFE_2] - mean[LOG_LIFE] ** 2
    usual = _usual_shapes(table, weights, paths) @ table
    usual_life = usual[curved.LOG_LIFE_2] - usual[LOG_LIFE] ** 2
    curvature = usual[curved.CURVATURE_2] - usual[CURVATURE] ** 2
    together = usual[curved.PRODUCT] - usual[LOG_LIFE] * usual[CURVATURE]
    starts = table[:, START] - mean[START]
    start, start_with_life = np.array([starts, table[:, LOG_LIFE]]) @ (weights * starts)

    def slope_and_sd(
        spread: float, covariance: float, variance: float, smallest: float
    ) -> tuple[float, float]:
        """Of a regression, shrunk and widened for few units."""
        explained = covariance**2 / (spread * variance + 1e-300)
        slope = covariance / (spread + 1e-300) * max(1 - 2 / (count * explained + 1e-300), 0)
        left = max(variance - slope * covariance, 0) * (count + 1) / max(count - 2, 1)
        return float(slope), max(float(np.sqrt(left)), smallest)

    per_start, life_sd = slope_and_sd(start + 1e-6, start_with_life, life, 0.01)
    per_life, curvature_sd = slope_and_sd(usual_life, together, curvature, 0.1)
    return paths._replace(
        log_life=float(mean[LOG_LIFE]),
        log_life_sd=life_sd,
        log_life_per_start=per_start,
        curvature=float(usual[CURVATURE] + per_life * (mean[LOG_LIFE] - usual[LOG_LIFE])),
        curvature_sd=curvature_sd,
        curvature_per_log_life=per_life,
        start=float(mean[START]),
        start_sd=float(np.sqrt(start + paths.noise_sd**2 / 20 + 1e-8)),
    )


def _usual_shapes(table: Array, weights: Array, paths: CurvedPaths) -> Array:
    """Student's weights. The prior's tails allow for odd shapes, so they need not widen it too."""
    expected = paths.curvature + paths.curvature_per_log_life * (
        table[:, LOG_LIFE] - paths.log_life
    )
    oddness = ((table[:, CURVATURE] - expected) / paths.curvature_sd) ** 2
    usual: Array = weights / (_SHAPE_DEGREES + oddness)
    usual /= usual.sum()
    return usual


def _with_noises(units: Units, bends: Array, paths: CurvedPaths) -> CurvedPaths:
    step = -(-len(units) // _UNITS_FOR_NOISE)
    traces, bends = units.traces[::step].copy(), bends[::step].copy()

    def at(logs: Array) -> CurvedPaths:
        return paths._replace(**dict(zip(_NOISES, np.exp(logs).tolist(), strict=True)))

    start = np.log([getattr(paths, name) for name in _NOISES]).clip(_LEAST_NOISES, _GREATEST_NOISES)

    def loss(logs: Array) -> float:
        return -curved.evidence_at(traces, bends, at(logs)) / len(traces)

    bounds = _LEAST_NOISES, _GREATEST_NOISES
    return at(least(loss, start, bounds, step=1e-5, tolerance=2e-9, rounds=15))
