"""A policy's performance from a sample of cycles, with bounds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wearline_service.errors import InvalidInputError
from wearline_service.notices import Notice
from wearline_service.numerics.arrays import Array, Mask
from wearline_service.numerics.cancellation import Pace, chunks
from wearline_service.numerics.estimates import Estimate
from wearline_service.numerics.significance import Significance
from wearline_service.policies.cycle import Cycle
from wearline_service.policies.inspection import inspections_by
from wearline_service.policies.terms import Objective, Terms

# Sampled cycles, one to an entry, at a given discount rate.
Sample: TypeAlias = Callable[[float], Cycle[Array]]
Simulator: TypeAlias = Callable[[np.random.Generator, int], Sample]

REPLICATES = 1000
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
    inspection_interval: Array | float | None = None
    spared: Array | None = None
    """For precision: how much longer each replaced unit would have worked, and 0 after an alarm.
    If a record ends first, it is minus the time for which the unit was still seen to work.
    """

    def __call__(self, discount_rate: float) -> Cycle[Array]:
        inspections: Array | float = 0.0
        if (interval := self.inspection_interval) is not None:
            # A unit replaced at an inspection was inspected there, but one that failed was not.
            inspections = inspections_by(self.age - 2e-9 * interval * self.failed, interval).clip(0)
            if discount_rate:
                step = discount_rate * interval
                inspections = -np.expm1(-step * inspections) / np.expm1(step)
        if discount_rate == 0:
            failed = self.failed.astype(float)
            return Cycle(1 - failed, failed, self.age, inspections)
        factor = np.exp(-discount_rate * self.age)
        uptime = -np.expm1(-discount_rate * self.age) / discount_rate
        return Cycle(factor * ~self.failed, factor * self.failed, uptime, inspections)


def spaced_evenly(time: Array, failed: Mask, inspections: Array) -> Array:
    """For `Endings`: the interval at which each cycle has its number of inspections in `time`."""
    return np.maximum(time, 1e-300) / np.maximum(inspections + 0.5 * failed, 1e-6)


@dataclass(frozen=True)
class SampledPerformance:
    replicates: Mapping[str, Array]
    """By name: each figure in the sample, and then in each bootstrap replicate."""
    confidence: float
    cycles: float
    failures: float
    unfinished: float = 0.0
    unseen: float = 0.0
    """The share of all cycles that would have ended after the records do."""
    notices: tuple[Notice, ...] = ()

    def figure(self, name: str) -> Estimate:
        return with_bounds(name, self.replicates[name], self.confidence)

    def test(self, name: str, predicted: float, fitted_units: float = 0.0) -> Significance:
        """Whether a figure is the predicted one. Its statistic is their ratio.

        A prediction from `fitted_units` is taken to be as uncertain as a sample of that size.
        """
        values = self.replicates[name]
        widening = np.sqrt(1 + self.cycles / fitted_units) if fitted_units >= 1 else 1.0
        drawn = values[1:] + (widening - 1) * (values[1:] - values[0])
        below = (np.count_nonzero(drawn < predicted) + np.count_nonzero(drawn <= predicted)) / 2
        tail = (min(below, REPLICATES - below) + 0.5) / (REPLICATES + 1)
        return Significance(name, values.item(0) / max(predicted, 1e-12), min(2 * tail, 1.0))


def simulate(
    simulator: Simulator, terms: Terms, cycles: int, confidence: float, seed: int
) -> SampledPerformance:
    """The performance over this many simulated cycles."""
    random = np.random.default_rng(seed)
    batches = min(cycles, _BATCHES)
    sums = np.zeros((_TIMELY + 1, batches))
    pace = Pace("cycles", cycles)
    for chunk in chunks(cycles, _CHUNK):
        pace.check(chunk.start)
        size = chunk.stop - chunk.start
        figures = tally(simulator(random, size), terms)
        whole = size - size % batches
        sums += figures[:, :whole].reshape(len(figures), -1, batches).sum(axis=1)
        sums[:, : size - whole] += figures[:, whole:]
    if not np.isfinite(sums).all():
        raise InvalidInputError(
            "", "cannot end, since some units never fail. Use a policy that replaces them."
        )
    total, weights = sums.sum(axis=1), random.standard_exponential((batches, REPLICATES))
    replicates = figures_of(np.column_stack([total, sums @ weights]), terms, random)
    return SampledPerformance(replicates, confidence, cycles, total[_FAILURES])


def tally(sample: Sample, terms: Terms) -> Array:
    """A column for each cycle, of all the quantities whose sums give the performance."""
    plain = sample(0.0)
    present = sample(terms.discount_rate) if terms.discount_rate else plain
    table = np.ones((_TIMELY + 1, plain.uptime.size))
    table[_FAILURES], table[_FAILED] = plain.corrective, plain.failure_probability
    table[_UPTIME], table[_LENGTH] = plain.uptime, terms.costs.length(plain)
    table[_COST] = terms.costs.of(plain)
    table[_PRESENT_COST] = terms.prices.of(present)
    table[_PRESENT_LENGTH] = terms.prices.length(present)
    if terms.objective is Objective.ONE_CYCLE_COST:
        table[_RATIO] = table[_PRESENT_COST] / table[_PRESENT_LENGTH]
    table[_PLANNED], table[_JUDGED], table[_TIMELY] = plain.preventive, 0, 0
    if terms.precision and isinstance(sample, Endings) and sample.spared is not None:
        spared, window = sample.spared, terms.precision.window
        table[_TIMELY] = plain.preventive * (~np.signbit(spared) & (spared <= window))
        table[_JUDGED] = table[_TIMELY] + plain.preventive * (np.abs(spared) > window)
    return table


def figures_of(sums: Array, terms: Terms, random: np.random.Generator) -> dict[str, Array]:
    """`sums` has the sample's summed `tally`, and then that of each Bayesian bootstrap replicate.

    Resampling never shows an ending that the sample lacks. So each replicate gets one more cycle,
    which fails in every other one. For a probability, that gives the mid-p binomial bounds.
    """
    fails = np.arange(REPLICATES) % 2 == 0
    extra = tally(Endings(np.full(REPLICATES, sums[_UPTIME, 0] / sums[_ONE, 0]), fails), terms)
    sums[:, 1:] += extra * random.standard_exponential(REPLICATES)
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
    return {name: values for name, values in figures.items() if np.isfinite(values[0])}


def with_bounds(name: str, values: Array, confidence: float) -> Estimate:
    """`values` has the estimate, and then its replicates."""
    value, usable = values.item(0), values[1:][np.isfinite(values[1:])]
    if usable.size < 2:
        return Estimate(name, value)
    lower, upper = np.quantile(usable, [(1 - confidence) / 2, (1 + confidence) / 2]).tolist()
    return Estimate(name, value, float(usable.std(ddof=1)), min(lower, value), max(upper, value))
