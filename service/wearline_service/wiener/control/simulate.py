"""Simulated cycles under a rule, from new or from a unit's last reading and belief.

The kernels work in the units of `Scaled`. Inspections fall at whole ages.
"""

import math
from typing import NamedTuple

import numpy as np

from wearline_service import limits
from wearline_service.errors import InvalidInputError
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.jit import kernel
from wearline_service.policies.inspection import SAME_INSPECTION
from wearline_service.policies.sampling import Endings
from wearline_service.wiener.beliefs import Knowledge, learn
from wearline_service.wiener.control.learning_kernels import column_at, limit_at
from wearline_service.wiener.control.scaled import Scaled

_STEPS_AT_ONCE = 500_000
_LONGEST_SIMULATED = 3_000_000
# Only a unit read a hair short of failure needs more, and any of its paths is nearly right.
_TRIES = 1_000


class _Watch(NamedTuple):
    table: Array
    variances: Array
    fails_between: bool
    horizon: float
    leaps: bool
    """Whether nothing happens at an inspection, so that one step can reach the horizon."""


def simulate_new(
    scaled: Scaled,
    table: Array,
    inspected: bool,
    horizon: float,
    random: np.random.Generator,
    size: int,
) -> Endings:
    endless = scaled.drift <= 0 and scaled.model.prior is None and table[-1].max() < 1
    if endless and horizon == math.inf:
        raise InvalidInputError(
            "",
            "cannot be simulated: the signal does not drift towards its failure level, so a cycle "
            "may never end. Check the sign of the drift, or give the model a prior.",
        )
    new = np.array([[0.0, 0.0, scaled.gap, *scaled.model.knowledge(scaled.model.prior)]])
    ends = simulate_from(scaled, table, new, horizon, random, size)
    return Endings(ends.age, ends.failed, scaled.interval if inspected else None)


def simulate_from(
    scaled: Scaled,
    table: Array,
    starts: Array,
    horizon: float,
    random: np.random.Generator,
    replicates: int,
) -> Endings:
    """`replicates` cycles in turn for each start, with ages that count from it.

    A start is a row of a working unit's age, the time since its reading, and its gap and
    `Knowledge` then. Each cycle draws its own drift and variance from the belief. `table` is from
    `Scaled.table_of`. One that outlasts the horizon is given an infinite age.
    """
    time, gap = scaled.interval, scaled.gap
    units = starts * [1 / time, 1 / time, 1 / gap, time / gap, time, time / gap**2, 1]
    between = not scaled.model.fails_only_at_inspection
    leaps = between and horizon < math.inf and not table.any()
    watch = _Watch(table, scaled.variances, between, horizon / time, leaps)
    ends, done, steps = np.empty(len(units) * replicates), 0, 0
    while done < ends.size:
        checkpoint()
        done, more = _follow(units, watch, ends, done, random)
        steps += more
        allowed = max(limits.SIMULATED_INSPECTIONS * done, _LONGEST_SIMULATED)
        if not more or steps > min(allowed, limits.SIMULATED_INSPECTIONS * ends.size):
            raise InvalidInputError(
                "",
                f"would have more than {limits.SIMULATED_INSPECTIONS:,} inspections in a "
                "cycle. Inspect less often, or use the exact figures.",
            )
    return Endings(np.abs(ends) * time, ends < 0)


@kernel
def _score_beyond(least: float, shape: float, random: np.random.Generator) -> float:
    """A draw above `least` from Student's law with 2 `shape` degrees of freedom."""
    while least < 0.5:
        score = random.standard_normal()
        if shape < math.inf:
            score *= math.sqrt(shape / random.standard_gamma(shape))
        if score > least:
            return score
    while True:  # Marsaglia's method, which gets better further out.
        rise, widening = 2 * random.standard_exponential(), 1.0
        if shape < math.inf:
            widening = math.exp(rise / (2 * shape))
            rise = (2 * shape + least**2) * math.expm1(rise / (2 * shape))
        score = math.sqrt(least**2 + rise)
        if not random.random() * score > least * math.sqrt(widening):
            return score


@kernel
def _truth(
    unit: Array, fails_between: bool, random: np.random.Generator
) -> tuple[float, float, float]:
    """A draw of the gap now, the drift and the variance, given that the unit still works."""
    waited, seen, mean, uncertainty = unit[1], unit[2], unit[3], unit[4]
    estimate, shape, inflation = unit[5], unit[6], 1 + uncertainty * waited
    gap, variance = seen, estimate
    if waited > 0:
        spread, expected = math.sqrt(estimate * waited * inflation), seen - mean * waited
        for _ in range(_TRIES):
            score = _score_beyond(-expected / spread, shape, random)
            gap = max(expected + spread * score, 1e-12 * spread)
            if shape < math.inf:
                variance = estimate * (shape + score**2 / 2) / random.standard_gamma(shape + 0.5)
            room = 2 * seen * gap / (variance * waited)
            if not fails_between or random.standard_exponential() < room:
                break
    elif shape < math.inf:
        variance *= shape / random.standard_gamma(shape)
    drift = (mean + uncertainty * (seen - gap)) / inflation
    return (
        gap,
        drift + math.sqrt(variance * uncertainty / inflation) * random.standard_normal(),
        variance,
    )


@kernel
def _follow(
    units: Array, watch: _Watch, ends: Array, first: int, random: np.random.Generator
) -> tuple[int, int]:
    """Writes the times to the next few ends, negative for a failure.

    Returns the ends now written and the steps taken, which are 0 if a cycle is too long.
    """
    table, variances, replicates, steps = watch.table, watch.variances, ends.size // len(units), 0
    for cycle in range(first, ends.size):
        unit = units[cycle // replicates]
        gap, drift, variance = _truth(unit, watch.fails_between, random)
        seen, known = unit[2], Knowledge(unit[3], unit[4], unit[5], unit[6])
        passed = np.floor(unit[0] + SAME_INSPECTION)
        span = watch.horizon if watch.leaps else max(passed + 1 - unit[0], 1e-9)
        elapsed, time, row = unit[1] + span, 0.0, int(min(passed, len(table) - 1))
        ends[cycle], last_step = math.inf, steps + _LONGEST_SIMULATED
        while time < watch.horizon or time == 0:
            steps += 1
            if steps == last_step:
                return cycle, 0
            noise = variance * span
            arrival = gap - drift * span - math.sqrt(noise) * random.standard_normal()
            crossing = 2 * gap * arrival / noise
            if watch.fails_between and crossing < 40 and random.standard_exponential() > crossing:
                # The time at which a Brownian bridge first reaches a level.
                odds = random.wald(gap / max(abs(arrival), 1e-6 * gap), gap**2 / noise)
                ends[cycle] = -time - max(span * odds / (1 + odds), 1e-300)
                break
            if known.shape < math.inf:  # Only the estimated variance moves the limit.
                known = learn(known, seen - arrival, elapsed)
            time, gap, seen = time + span, arrival, arrival
            if gap <= limit_at(table[row], column_at(variances, known.variance)):
                ends[cycle] = time if gap > 0 else -time
                break
            span, elapsed, row = 1.0, 1.0, min(row + 1, len(table) - 1)
        if steps > _STEPS_AT_ONCE:
            return cycle + 1, steps
    return ends.size, steps
