"""Maximum likelihood for a phase-type life: EM, finished by quasi-Newton steps on its score.

The fit starts from the exponential and adds one phase at a time. Each size is tried from four
starts, one of them seeded, with EM steps and then quasi-Newton steps. The smaller fit stays a
candidate, so more phases never fit worse. The result is a local maximum, with rising rates.

With two phases or more, the search keeps rates from 10⁻⁷ to 20,000 divided by the oldest age. Over
1,000 rows of one kind (failed, survived, left or interval censored, entered late) are pooled into
bins for the search. The reported log-likelihood is always that of the rows as given.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from wearline_service import checks, limits
from wearline_service.distributions.phase_type import PhaseType, canonical_form
from wearline_service.errors import UnidentifiableError
from wearline_service.lifetimes.fitting.families import FAMILIES
from wearline_service.lifetimes.fitting.likelihood import observe
from wearline_service.lifetimes.fitting.phase_type_score import (
    BETWEEN,
    DENSITY,
    FAILED_BY,
    SURVIVAL,
    score,
)
from wearline_service.lifetimes.fitting.surface import surface_of
from wearline_service.lifetimes.records import Records
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint, chunks

# Rates per oldest age. The work of an E-step grows with the fastest.
_SLOWEST, _FASTEST = 1e-7, 2e4
_EXACT_ROWS = 1000
_EM_STEPS, _NEWTON_STEPS = 12, 250
_CHUNK = 32_768

Chain = tuple[Array, Array]
"""Initial probabilities, and rates per oldest age."""


@dataclass(frozen=True)
class _Terms:
    """The likelihood's terms, with ages as shares of the oldest and weights per failure."""

    kind: Indices
    age: Array
    until: Array
    weight: Array

    def score(self, initial: Array, rates: Array) -> tuple[float, Array, Array, float]:
        checkpoint()
        return score(initial, rates, self.kind, self.age, self.until, self.weight)


def fit_phase_type(records: Records, phases: int, seed: int) -> tuple[PhaseType, float]:
    """The best law found and its exact log-likelihood.

    Phases are added one at a time, and the fit with one fewer is always a candidate.
    """
    checks.between("phases", phases, 1, limits.PHASES)
    _check_identifiable(records)
    terms, scale = _terms_of(records), records.oldest_age
    rate, data = _exponential_rate(records), observe(records, 1.0)
    best = PhaseType((1.0,), (rate,))
    highest = data.log_likelihood(best)
    random = np.random.default_rng(seed)
    for _ in range(phases - 1):
        smaller = np.array(best.initial), np.array(best.rates) * scale
        climbs = [_climb(terms, start) for start in _starts(smaller, rate * scale, random)]
        initial, rates = canonical_form(*max(climbs, key=lambda climb: climb[0])[1])
        rates = (rates / scale).clip(limits.SMALLEST, limits.LARGEST)
        found = PhaseType(tuple((initial / initial.sum()).tolist()), tuple(rates.tolist()))
        if (reached := data.log_likelihood(found)) > highest:
            best, highest = found, reached
        else:  # A phase that nobody enters changes nothing.
            best = PhaseType((0.0, *best.initial), (best.rates[0], *best.rates))
    return best, highest


def _check_identifiable(records: Records) -> None:
    if records.failures == 0:
        raise UnidentifiableError(
            "outcome", "has no failure, so no phase can be estimated. Add units that failed."
        )
    entry = 0.0 if records.entry_age is None else records.entry_age
    if np.all(records.working_until == entry):
        raise UnidentifiableError(
            "outcome",
            "has no unit that was seen working after it entered, so no phase can be estimated. "
            "Add survivors, or ages at which units were last seen working.",
        )


def _exponential_rate(records: Records) -> float:
    surface = surface_of(FAMILIES["exponential"], observe(records, records.oldest_age), {})
    rate = math.exp(surface.maximize(surface.starts(records.failures)).point[0])
    return min(max(rate / records.oldest_age, limits.SMALLEST), limits.LARGEST)


def _terms_of(records: Records) -> _Terms:
    age, working, weight = records.age, records.working_until, records.weights
    earlier = records.ended & ~records.failed
    groups = [
        (DENSITY, records.failed, age, age, weight),
        (SURVIVAL, ~records.ended & (age > 0), age, age, weight),
        (FAILED_BY, earlier & (working == 0), age, age, weight),
        (BETWEEN, earlier & (working > 0), working, age, weight),
    ]
    if (entry := records.entry_age) is not None:
        groups.append((SURVIVAL, entry > 0, entry, entry, -weight))
    kinds, parts = [], []
    for kind, rows, start, end, weights in groups:
        parts.append(_pooled(start[rows], end[rows], weights[rows], 48 if kind == BETWEEN else 400))
        kinds += [kind] * parts[-1].shape[1]
    starts, ends, counts = np.concatenate(parts, axis=1)
    oldest = records.oldest_age
    return _Terms(np.array(kinds), starts / oldest, ends / oldest, counts / records.failures)


def _pooled(start: Array, end: Array, weight: Array, bins: int) -> Array:
    """Rows of start, end and weight. Many rows are pooled with their neighbours, at their mean."""
    if start.size <= _EXACT_ROWS:
        return np.array([start, end, weight])
    # Quantiles follow the bulk, and a geometric grid the tails.
    sample = end[:: 1 + end.size // 20_000]
    bulk = np.quantile(sample, np.linspace(0, 1, bins * 3 // 4))
    edges = np.union1d(bulk, np.geomspace(start.min(), end.max(), bins // 4))
    cell = np.empty(start.size, dtype=np.int64)
    for rows in chunks(start.size, _CHUNK):
        cell[rows] = edges.searchsorted(start[rows]) * (bins + 1) + edges.searchsorted(end[rows])
    total = np.bincount(cell, weight)
    used = total != 0
    means = [np.bincount(cell, weight * ages)[used] / total[used] for ages in (start, end)]
    return np.array([*means, total[used]])


def _starts(smaller: Chain, rate: float, random: np.random.Generator) -> list[Chain]:
    """The smaller fit with a fast phase added, and with a slow one; an Erlang law; a random one."""
    initial, rates = smaller
    size = rates.size + 1
    spread = np.full(size, 1 / size)
    return [
        (0.98 * np.append(initial, 0.0) + 0.02 * spread, np.append(rates, 8 * rates[-1])),
        (0.9 * np.append(0.0, initial) + 0.1 * spread, np.append(rates[0] / 2, rates)),
        (0.95 * np.eye(size)[0] + 0.05 * spread, rate * size * np.linspace(0.9, 1.1, size)),
        (random.dirichlet(np.ones(size)), rate * np.sort(np.exp(random.uniform(-2, 4, size)))),
    ]


def _em_step(terms: _Terms, initial: Array, rates: Array) -> Chain:
    """Units that failed before entry count as missing data, like the rest of a survivor's life."""
    log_likelihood, by_initial, by_rate, unseen = terms.score(initial, rates)
    starts = (initial * (by_initial + unseen)).clip(1e-12)
    passes = starts.cumsum()
    if not (math.isfinite(log_likelihood) and np.isfinite(by_rate + passes).all()):
        return initial, rates
    # The slope in a log rate is the passes through its phase, less the rate times the time there.
    faster = passes / (passes - by_rate).clip(1e-12)
    return starts / passes[-1], (rates * faster).clip(_SLOWEST, _FASTEST)


def _climb(terms: _Terms, start: Chain) -> tuple[float, Chain]:
    initial, rates = start[0], start[1].clip(_SLOWEST, _FASTEST)
    for _ in range(_EM_STEPS):
        initial, rates = _em_step(terms, initial, rates)
    size = rates.size

    # Probabilities are normalised squares, which can reach zero without a bound.
    def chain(point: Array) -> Chain:
        return point[:size] ** 2 / (point[:size] @ point[:size]), np.exp(point[size:])

    def loss(point: Array) -> tuple[float, Array]:
        roots, (initial, rates) = point[:size], chain(point)
        if np.isfinite(initial + rates).all():
            value, by_initial, by_rate, _ = terms.score(initial, rates)
            by_root = 2 * roots * (by_initial - initial @ by_initial) / (roots @ roots)
            if np.isfinite(value + by_root + by_rate).all():
                return -value, -np.concatenate([by_root, by_rate])
        return 1e3, np.zeros(point.size)

    found = optimize.minimize(
        loss,
        np.concatenate([np.sqrt(initial), np.log(rates)]),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-math.inf, math.inf)] * size + [(math.log(_SLOWEST), math.log(_FASTEST))] * size,
        options={"maxiter": _NEWTON_STEPS, "ftol": 1e-11, "gtol": 1e-7, "maxcor": 20},
    )
    return -float(found.fun), chain(found.x)
