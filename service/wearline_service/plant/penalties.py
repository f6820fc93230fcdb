"""What it costs to do a unit's job at another time than its best."""

import math
from dataclasses import dataclass

import numpy as np

from wearline_service.distributions.base import Distribution
from wearline_service.numerics.arrays import Array

_STEPS_IN_A_PERIOD, _LATER_STEPS, _CYCLES_IN_SIGHT = 2, 48, 8
CURVE_POINTS = 65


@dataclass(frozen=True)
class Timeline:
    """The periods' starts, then ever later times, with points between them to integrate on."""

    periods: int
    points: Array

    @classmethod
    def of(cls, period: float, periods: int, cycle_length: float) -> "Timeline":
        end = period * periods
        far = 4 * end + (_CYCLES_IN_SIGHT * cycle_length if cycle_length < math.inf else 0)
        near = np.linspace(0, end, periods * _STEPS_IN_A_PERIOD + 1)
        edges = np.append(near, np.geomspace(end, far, _LATER_STEPS + 1)[1:])
        return cls(periods, np.interp(np.arange(2 * edges.size - 1) / 2, range(edges.size), edges))

    def by_choice(self, figures: Array, later: Array) -> Array:
        """From a row of figures at every other point."""
        near = figures[:, : self.periods * _STEPS_IN_A_PERIOD : _STEPS_IN_A_PERIOD]
        return np.column_stack([near, later])

    def beyond(self, figures: Array) -> Array:
        return figures[:, self.periods * _STEPS_IN_A_PERIOD :]


def renewal_penalties(
    timeline: Timeline, survival: Array, failed: Array, job: Array, failure: float, rate: Array
) -> tuple[Array, Array]:
    """The expected cost until each choice, less the worth of the time gained; and the risks.

    Each row is a unit's, at the timeline's points. What neither survives nor has `failed` has
    ended in an alarm, at the cost of a job. `rate` is the long-run cost of a unit of time.
    """
    edges = timeline.points[::2]
    simpson = (survival[:, :-2:2] + 4 * survival[:, 1::2] + survival[:, 2::2]) * np.diff(edges) / 6
    worked, risk = np.pad(simpson.cumsum(axis=1), ((0, 0), (1, 0))), failed[:, ::2]
    cost = job[:, None] * (1 - risk) + failure * risk - rate[:, None] * worked
    never = cost[:, -1] - job * survival[:, -1]
    cost = timeline.by_choice(cost, np.minimum(timeline.beyond(cost).min(axis=1), never))
    return cost - cost.min(axis=1, keepdims=True), timeline.by_choice(
        risk, timeline.beyond(risk)[:, 0]
    )


def failed_by(life: Distribution, alarm: Distribution | None, survival: Array, at: Array) -> Array:
    """The probability that `life` has ended by each time, other than in an alarm."""
    if alarm is None:
        return 1 - survival
    quiet = alarm.survival(at)
    others = np.fmin(survival / quiet, 1.0)
    alarms = np.append(0, -np.diff(quiet) * (others[1:] + others[:-1]) / 2).cumsum()
    failed: Array = (1 - survival - alarms).clip(0)
    return failed


def shift_penalties(life: Distribution, due: float, times: Array, failure: float) -> Array:
    """The cost of the failures that a move from `due` adds, less its worth at the best time."""
    best = np.array([due])
    added = life.cumulative_hazard(times) - life.cumulative_hazard(best)
    penalties: Array = failure * (added - life.hazard(best) * (times - due))
    return np.nan_to_num(penalties, posinf=1e6 * failure).clip(0)
