"""Cycles that go on after a failure: what their backtest and their forecast need.

Records cannot be replayed under other overhauls than they had. What they can show is whether
machines failed as often as the model predicts, in the stretches that the policy would allow.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from wearline_service.errors import UnidentifiableError
from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.backtest import Histories
from wearline_service.policies.cycle import Costs, Cycle
from wearline_service.policies.sampling import REPLICATES, SampledPerformance
from wearline_service.policies.tracking import Table

# The records speak for a share of the cycle once this many machines, or a quarter, have reached it.
_ENOUGH_REACHED = 10


class Stop(Enum):
    FAILURE = auto()
    OVERHAUL = auto()
    REPLACEMENT = auto()


class Events(NamedTuple):
    """A stop of each of some distinct machines, at a time from now."""

    stop: Stop
    rows: Indices
    time: Array


@dataclass(frozen=True)
class Recorded(Table):
    """For each machine, in the stretches of its record that the policy would allow."""

    failures: Array
    predicted: Array
    reach: Array
    """The share of the policy's cycle that its record spans."""


@dataclass(frozen=True)
class Repeats:
    cycle: Cycle[float]
    recorded: Callable[[Histories], Recorded]
    events: Callable[[Any, float, np.random.Generator], Iterator[Events]]
    """One future of each of these states, up to a horizon."""


def assessed(
    trials: Sequence[tuple[Cycle[float], Recorded]], costs: Costs, confidence: float, seed: int
) -> SampledPerformance:
    """The mean of the cycles, with its failures scaled by the recorded over the predicted ones."""
    found = Recorded.joined([recorded for _, recorded in trials])
    if not found.predicted.sum() > 0:
        problem = "no machine was watched before this policy would act. Give earlier records."
        raise UnidentifiableError("", problem)
    random, ratio = np.random.default_rng([seed, 1]), np.empty(REPLICATES + 1)
    failures, machines = found.failures.sum(), len(found)
    ratio[0] = failures / found.predicted.sum()
    for replicate in range(1, REPLICATES + 1):
        checkpoint()
        weights = random.standard_exponential(machines)
        ratio[replicate] = weights @ found.failures / (weights @ found.predicted)
    # A few machines can agree by chance, so the bounds are never narrower than Poisson's.
    poisson = random.standard_gamma(failures + 0.5, REPLICATES) / found.predicted.sum()
    if not ratio[1:].std() > poisson.std():
        ratio[1:] = poisson
    same = np.ones(ratio.size)
    cycles = [
        Cycle(it.preventive * same, it.corrective * ratio, it.uptime * same, overhauls=it.overhauls)
        for it, _ in trials
    ]
    figures = {
        "cost_rate": np.mean([costs.rate(it) for it in cycles], axis=0),
        "availability": np.mean([it.uptime / costs.length(it) for it in cycles], axis=0),
        "failures_per_cycle": np.mean([it.corrective for it in cycles], axis=0),
    }
    unseen = 1 - np.sort(found.reach)[-min(_ENOUGH_REACHED, -(-machines // 4))].item()
    message = f"Few records reach the last {unseen:.0%} of the policy's cycle, so that is untested."
    return SampledPerformance(
        {name: values for name, values in figures.items() if np.isfinite(values[0])},
        confidence,
        cycles=machines,
        failures=failures,
        unfinished=float((found.reach < 1 - 1e-9).sum()),
        unseen=unseen,
        notices=(Notice(Concern.SPARSE_DATA, message),) if unseen > 0.01 else (),
    )
