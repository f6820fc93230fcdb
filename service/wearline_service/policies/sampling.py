"""A policy's performance from a sample of cycles: simulated, or replayed on real histories."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wearline_service.errors import InvalidInputError, UnidentifiableError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.bootstrap import REPLICATES, bias_corrected
from wearline_service.numerics.cancellation import checkpoint, chunks
from wearline_service.numerics.estimates import Estimate
from wearline_service.policies.cycle import Cycle
from wearline_service.policies.terms import Objective, Terms

# Sampled cycles, one to an entry, at a given discount rate.
Sample: TypeAlias = Callable[[float], Cycle[Array]]
Simulator: TypeAlias = Callable[[np.random.Generator, int], Sample]

# Only sums over batches are kept, so memory does not grow with the number of cycles.
_BATCHES = 1000
_CHUNK = 8 * _BATCHES
_ONE, _FAILURES, _FAILED, _UPTIME, _LENGTH, _COST, _PRESENT_COST, _PRESENT_LENGTH, _RATIO = range(9)
_PLANNED, _JUDGED, _TIMELY = range(9, 12)


@dataclass(frozen=True)
class Endings:
    """The age at which each cycle ended, and whether by failure. It is a `Sample`."""

    age: Array
    failed: Mask
    inspection_interval: float | None = None
    spared: Array | None = None
    """For precision: how much longer each replaced unit would have worked, and 0 after an alarm.
    If a record ends first, it is minus the time for which the unit was still seen to work.
    """

    def __call__(self, discount_rate: float) -> Cycle[Array]:
        inspections: Array | float = 0.0
        if interval := self.inspection_interval:
            # A unit replaced at an inspection was inspected there, but one that failed was not.
            inspections = np.floor(self.age / interval + np.where(self.failed, -1e-9, 1e-9)).clip(0)
            if step := discount_rate * interval:
                inspections = -np.expm1(-step * inspections) / np.expm1(step)
        if discount_rate == 0:
            failed = self.failed.astype(float)
            return Cycle(1 - failed, failed, self.age, inspections)
        factor = np.exp(-discount_rate * self.age)
        uptime = -np.expm1(-discount_rate * self.age) / discount_rate
        return Cycle(factor * ~self.failed, factor * self.failed, uptime, inspections)


@dataclass(frozen=True)
class Replay:
    """Real histories under a policy, one to an entry."""

    endings: Endings
    unfinished: Mask
    """The history stopped before the unit failed or was due."""
    entry_age: Array | None = None
    count: Array | None = None
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class SampledPerformance:
    figures: tuple[Estimate, ...]
    cycles: float
    failures: float
    unfinished: float = 0.0
    notices: tuple[Notice, ...] = ()


def simulate(
    simulator: Simulator, terms: Terms, cycles: int, confidence: float, seed: int
) -> SampledPerformance:
    random = np.random.default_rng(seed)
    batches = min(cycles, _BATCHES)
    sums = np.zeros((_TIMELY + 1, batches))
    for chunk in chunks(cycles, _CHUNK):
        size = chunk.stop - chunk.start
        tally = _tally(simulator(random, size), terms)
        whole = size - size % batches
        sums += tally[:, :whole].reshape(len(tally), -1, batches).sum(axis=1)
        sums[:, : size - whole] += tally[:, whole:]
    if not np.isfinite(sums).all():
        raise InvalidInputError(
            "", "cannot end, since some units never fail. Use a policy that replaces them."
        )
    picks = random.integers(batches, size=(REPLICATES, batches))
    picks += batches * np.arange(REPLICATES)[:, None]
    weights = np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape)
    total = sums.sum(axis=1)
    figures = _estimates(total, sums @ weights.T, terms, confidence)
    return SampledPerformance(figures, cycles, total[_FAILURES])


def backtest(replay: Replay, terms: Terms, confidence: float, seed: int) -> SampledPerformance:
    """Weights the finished cycles as Kaplan–Meier does, so that censoring adds no bias."""
    if replay.unfinished.all():
        raise UnidentifiableError(
            "",
            "no unit in the records failed or came due under this policy. Give longer histories.",
        )
    count = np.ones(replay.unfinished.size) if replay.count is None else replay.count
    tally, shares = _tally(replay.endings, terms), _ProductLimit(replay)
    random = np.random.default_rng(seed)
    resampled = np.empty((len(tally), REPLICATES))
    for replicate in range(REPLICATES):
        checkpoint()
        resampled[:, replicate] = tally @ shares(random.poisson(count).astype(float))
    weights = shares(count)
    notices = list(replay.notices)
    if (left := weights @ replay.unfinished) > 1e-9:
        message = (
            f"The records end with about {left:.0%} of units still in service and not yet due. "
            "The backtest counts them as replaced at the greatest age."
        )
        notices.append(Notice(Concern.SPARSE_DATA, message))
    return SampledPerformance(
        _estimates(tally @ weights, resampled, terms, confidence),
        cycles=float(count.sum()),
        failures=float(count @ replay.endings.failed),
        unfinished=float(count @ replay.unfinished),
        notices=tuple(notices),
    )


class _ProductLimit:
    """The share of all cycles that each history stands for."""

    def __init__(self, replay: Replay) -> None:
        ages, self._end = np.unique(replay.endings.age, return_inverse=True)
        entry = np.zeros(self._end.size) if replay.entry_age is None else replay.entry_age
        self._first_at_risk = np.minimum(ages.searchsorted(entry, side="right"), self._end)
        self._first_at_risk[entry == 0] = 0
        self._finished = ~replay.unfinished
        self._ages = ages.size

    def __call__(self, count: Array) -> Array:
        leaving = np.bincount(self._end, count, self._ages)
        joining = np.bincount(self._first_at_risk, count, self._ages)
        at_risk = np.maximum(np.cumsum(joining - leaving) + leaving, 1)
        ending = np.bincount(self._end, count * self._finished, self._ages)
        reaching = np.cumprod(np.concatenate([[1.0], 1 - ending / at_risk]))
        shares: Array = count * self._finished * (reaching[:-1] / at_risk)[self._end]
        oldest = count * ~self._finished * (self._end == self._end[count > 0].max(initial=0))
        shares += reaching[-1] * oldest / max(oldest.sum(), 1)
        return shares


def _tally(sample: Sample, terms: Terms) -> Array:
    plain = sample(0.0)
    present = sample(terms.discount_rate) if terms.discount_rate else plain
    tally = np.ones((_TIMELY + 1, plain.uptime.size))
    tally[_FAILURES], tally[_FAILED] = plain.corrective, plain.failure_probability
    tally[_UPTIME], tally[_LENGTH] = plain.uptime, terms.costs.length(plain)
    tally[_COST] = terms.costs.of(plain)
    tally[_PRESENT_COST] = terms.prices.of(present)
    tally[_PRESENT_LENGTH] = terms.prices.length(present)
    if terms.objective is Objective.ONE_CYCLE_COST:
        tally[_RATIO] = tally[_PRESENT_COST] / tally[_PRESENT_LENGTH]
    tally[_PLANNED], tally[_JUDGED], tally[_TIMELY] = plain.preventive, 0, 0
    if terms.precision and isinstance(sample, Endings) and sample.spared is not None:
        spared, window = sample.spared, terms.precision.window
        tally[_TIMELY] = plain.preventive * (~np.signbit(spared) & (spared <= window))
        tally[_JUDGED] = tally[_TIMELY] + plain.preventive * (np.abs(spared) > window)
    return tally


def _estimates(
    total: Array, resampled: Array, terms: Terms, confidence: float
) -> tuple[Estimate, ...]:
    sums = np.column_stack([total, resampled])
    figures = {
        "cost_rate": sums[_COST] / sums[_LENGTH],
        "failure_probability": sums[_FAILED] / sums[_ONE],
        "cycle_length": sums[_LENGTH] / sums[_ONE],
        "preventive_probability": sums[_PLANNED] / sums[_ONE],
        "precision": sums[_TIMELY] / sums[_JUDGED],
        "availability": sums[_UPTIME] / sums[_LENGTH],
    }
    if rate := terms.discount_rate:
        figures["discounted_cost"] = sums[_PRESENT_COST] / (rate * sums[_PRESENT_LENGTH])
    if terms.objective is Objective.ONE_CYCLE_COST:
        figures["one_cycle_cost_rate"] = sums[_RATIO] / sums[_ONE]
    return tuple(
        bias_corrected(name, values[0], values[1:], confidence)
        for name, values in figures.items()
        if np.isfinite(values[0])
    )
