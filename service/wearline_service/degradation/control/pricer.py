"""Prices risk limits by inspecting the model's reference paths as a planner would."""

from dataclasses import dataclass, replace

import numpy as np

from wearline_service.degradation import limits
from wearline_service.degradation.control.reference import ReferencePaths
from wearline_service.degradation.control.rules import RiskLimit
from wearline_service.degradation.lives import risks_until, risks_within, times_left
from wearline_service.degradation.model import Degradation
from wearline_service.degradation.traces import add_readings, empty_traces
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.policies.cycle import Cycle
from wearline_service.policies.sampling import Endings, spaced_evenly
from wearline_service.policies.tracking import Table

_INSPECTIONS_WANTED, _MOST_CYCLES, _SKIPPING_INSPECTIONS = 4000, 400, 16
# Real failures are too few to count alone, so the predicted risks have this share of the say.
_SAY_OF_RISKS = 0.5
# Where a failure falls between two inspections, on average. The hazard rises steeply there.
_INTO_THE_GAP = 0.7


@dataclass(frozen=True)
class Cycles(Table):
    """The ways in which a cycle can end, each with its probability."""

    age: Array
    failed: Mask
    inspections: Array
    life: Array
    probability: Array

    def endings(self) -> Endings:
        spacing = spaced_evenly(self.age, self.failed, self.inspections)
        return Endings(self.age, self.failed, spacing, self.life - self.age)

    def mean(self, discount_rate: float) -> Cycle[float]:
        each = self.endings()(discount_rate)
        parts = each.preventive, each.corrective, each.uptime, each.inspections
        return Cycle(*(float(self.probability @ part) for part in parts))

    def draw(self, random: np.random.Generator, size: int) -> "Cycles":
        return self[random.choice(len(self), size, p=self.probability)]


@dataclass(frozen=True)
class _Visits(Table):
    """In order of age within each cycle."""

    cycle: Indices
    age: Array
    risk: Array
    """Over one interval, which is what the rule looks at."""
    gap: Array
    """The time to the next inspection, if the unit is kept."""
    exposure: Array
    """The risk over that time."""


class Inspected:
    """The paths inspected until they fail or reach `rule`'s limit, which prices every lower one."""

    def __init__(
        self, model: Degradation, paths: ReferencePaths, rule: RiskLimit, interval: float
    ) -> None:
        lives = paths.lives
        in_a_life = lives.mean() / interval
        if in_a_life > limits.INSPECTIONS_IN_A_LIFE:
            raise InvalidInputError(
                "problem.inspection_interval",
                f"allows over {limits.INSPECTIONS_IN_A_LIFE} inspections in a mean life. Give at "
                f"least {1.001 * lives.mean() / limits.INSPECTIONS_IN_A_LIFE:.4g}: readings may "
                "still come more often.",
            )
        visits = _SKIPPING_INSPECTIONS if rule.inspection_risk else in_a_life
        copies = int(max(min(_INSPECTIONS_WANTED / visits, _MOST_CYCLES) // lives.size, 1))
        # A path's copies are stretched a little, so that they end between other inspections.
        reach = min(1 / in_a_life, np.log(lives).std())
        stretch = np.tile(1 + reach * ((np.arange(copies) + 0.5) / copies - 0.5), lives.size)
        path, random = np.arange(lives.size).repeat(copies), np.random.default_rng(0)
        self._lives = lives[path] * stretch
        found: list[_Visits] = []
        cycle, age, traces = np.arange(path.size), np.zeros(path.size), empty_traces(path.size)
        while cycle.size and len(found) < limits.INSPECTIONS_IN_A_CYCLE:
            add_readings(
                traces, age, paths.readings(path[cycle], age / stretch[cycle], random), model.gauge
            )
            times = times_left(model.log_quantiles(traces))
            risk = risks_within(times, interval) * (age > 0)
            gap = rule.until_inspection(times, interval)
            found.append(_Visits(cycle, age, risk, gap, risks_until(times, gap)))
            goes_on = (risk < rule.risk) & (age + gap < self._lives[cycle])
            cycle, age, traces = cycle[goes_on], (age + gap)[goes_on], traces[goes_on]
        self._visits = _Visits.joined(found)

    def cycles(self, risk: float) -> Cycles:
        """Under a limit no higher than the rule's."""
        visits, lives = self._visits, self._lives
        age = lives.copy()
        np.minimum.at(age, visits.cycle[visits.risk >= risk], visits.age[visits.risk >= risk])
        kept, failed = visits[visits.age < age[visits.cycle]], age == lives
        counts = np.bincount(kept.cycle, minlength=lives.size).astype(float) - 1
        real = Cycles(age, failed, counts + ~failed, lives, failed * (1 - _SAY_OF_RISKS))
        # A cycle's predicted failures count as one more way for it to end.
        exposure = np.bincount(kept.cycle, kept.exposure, lives.size) + 1e-300
        when = np.bincount(
            kept.cycle, kept.exposure * (kept.age + _INTO_THE_GAP * kept.gap), lives.size
        )
        when = np.maximum(when / exposure, 1e-9 * lives)
        predicted = Cycles(when, np.ones_like(failed), counts, when, exposure * _SAY_OF_RISKS)
        left = max(float(lives.size - real.probability.sum() - predicted.probability.sum()), 0.0)
        real.probability[~failed] = left / max(int((~failed).sum()), 1)
        both = Cycles.joined([real, predicted])
        return replace(both, probability=both.probability / both.probability.sum())
