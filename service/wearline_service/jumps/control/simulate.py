"""Simulated lives under a rule, from new or from a unit's condition.

Only one pool of jumps is held at a time.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearline_service import limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.quick_sampler import QuickSampler
from wearline_service.distributions.survivors import sample_beyond
from wearline_service.errors import InvalidInputError
from wearline_service.jumps.beliefs import Knowledge
from wearline_service.jumps.control.rules import due_ages
from wearline_service.jumps.model import JumpDegradation
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.caching import cached_property
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.jit import kernel
from wearline_service.policies.rules import Rule
from wearline_service.policies.sampling import Endings

_POOL = 2**16


class Start(NamedTuple):
    """A working unit, which has `waited` for its next jump so far."""

    age: float = 0.0
    level: float = 0.0
    waited: float = 0.0


class Lives(NamedTuple):
    """Times from each start. Those past the horizon are infinite."""

    left: Array
    """Until a failure or an alarm."""
    alarmed: Mask
    due: Array

    def endings(self) -> Endings:
        failed = (self.left <= self.due) & ~self.alarmed & (self.left < np.inf)
        spared = np.fmax(self.left - self.due, 0.0)
        return Endings(np.minimum(self.left, self.due), failed, spared=spared)


class Simulator:
    def __init__(self, model: JumpDegradation, rule: Rule) -> None:
        self._model, self._rule = model, rule
        self._draws_in_a_life = 16.0

    @cached_property
    def _samplers(self) -> tuple[QuickSampler, QuickSampler]:
        return QuickSampler(self._model.interarrival), QuickSampler(self._model.jump_size)

    def __call__(self, random: np.random.Generator, size: int) -> Endings:
        return self.lives(Knowledge(), [Start()], math.inf, random, size).endings()

    def lives(
        self,
        known: Knowledge,
        starts: Sequence[Start],
        horizon: float,
        random: np.random.Generator,
        replicates: int,
    ) -> Lives:
        """`replicates` lives in turn for each start. All follow the laws that `known` gives."""

        def draw(law: Distribution | None, used: Array) -> Array:
            if law is None:
                return np.full(used.size * replicates, np.inf)
            return sample_beyond(law, used, random, replicates)

        model, columns = known.own_model(self._model), np.array(starts).T.copy()
        ages, levels, waits = columns
        age, level, waited = columns.repeat(replicates, axis=1)
        alarm, fatal_level = draw(model.alarm_age, ages), draw(model.failure_level, levels)
        first_jump = age + (draw(model.first_interarrival or model.interarrival, waits) - waited)
        last = age + horizon
        end = np.minimum(np.minimum(draw(model.failure_age, ages), alarm), last)
        due = self._follow(known, np.array([first_jump, level, fatal_level, age]), end, random)
        left, due = (np.where(at < last, at - age, np.inf) for at in (end, due))
        return Lives(left, (end == alarm) & (end < last), due)

    def _follow(
        self, known: Knowledge, units: Array, end: Array, random: np.random.Generator
    ) -> Array:
        """Shortens `end` where the level ends a life, and returns the ages at which each is due."""
        first_jump, level, fatal_level, age = units
        samplers = (
            known.waits.draw if known.waits else self._samplers[0],
            known.sizes.draw if known.sizes else self._samplers[1],
        )
        waits = sizes = np.empty(0)
        due, done = np.empty(end.size), 0
        while done < end.size:
            checkpoint()
            if waits.size > limits.SIMULATED_JUMPS:
                raise InvalidInputError(
                    "",
                    f"met a life of over {limits.SIMULATED_JUMPS:,} jumps, which is the limit "
                    "of a simulation. The exact figures have no such limit.",
                )
            pool = min(int(self._draws_in_a_life * (end.size - done)) + waits.size + 256, _POOL)
            # A life that outran the last pool starts again on the same draws, or long ones would
            # be too rare.
            waits, sizes = (
                np.concatenate([left, sampler(random, pool)])
                for left, sampler in zip((waits, sizes), samplers, strict=True)
            )
            ages, levels = np.empty((2, waits.size))
            rest = first_jump[done:], level[done:], fatal_level[done:], end[done:]
            starts = _live(waits, sizes, *rest, ages, levels)
            if lives := starts.size - 1:
                used, rows = starts[-1], slice(done, done + lives)
                due[rows] = _first_due(
                    self._model,
                    self._rule,
                    starts,
                    ages[:used],
                    levels[:used],
                    age[rows],
                    level[rows],
                )
                # Each life also spends one pair of draws on its end.
                waits, sizes, done = waits[used + lives :], sizes[used + lives :], done + lives
                self._draws_in_a_life = 1.1 * (used + lives) / lives
        return due


def _first_due(
    model: JumpDegradation,
    rule: Rule,
    starts: Indices,
    jump_age: Array,
    jump_level: Array,
    start_age: Array,
    start_level: Array,
) -> Array:
    """The age at which each path first meets the rule, if it stays at its last level.

    Path i has the jumps `starts[i]` to `starts[i + 1]`. Once due it stays due, so bisection finds
    the first level at which it comes due before its next jump.
    """
    first, low, high = starts[:-1], starts[:-1], starts[1:]
    if jump_age.size == 0:
        return np.maximum(due_ages(rule, model, start_level), start_age)

    def due_before(jump: Indices) -> Array:
        level = np.where(jump > first, jump_level.take(jump - 1, mode="clip"), start_level)
        return due_ages(rule, model, level)

    for _ in range(int((high - low).max()).bit_length()):
        jump = (low + high) >> 1
        met = (due_before(jump) < jump_age.take(jump, mode="clip")) | (low == high)
        low, high = np.where(met, low, jump + 1), np.where(met, jump, high)
    reached = np.where(low > first, jump_age.take(low - 1, mode="clip"), start_age)
    return np.maximum(due_before(low), reached)


@kernel
def _live(
    waits: Array,
    sizes: Array,
    first_jump: Array,
    first_level: Array,
    fatal_level: Array,
    life: Array,
    ages: Array,
    levels: Array,
) -> Indices:
    """Follows units until the draws run out, shortening `life` where the level ends it.

    Writes the jumps that each whole life survives, and returns where each life's jumps start.
    """
    starts = np.zeros(life.size + 1, dtype=np.intp)
    draw = jumps = 0
    for unit in range(life.size):
        age, level, end, fatal = first_jump[unit], first_level[unit], life[unit], fatal_level[unit]
        while True:
            if draw == waits.size:
                return starts[: unit + 1]
            level += sizes[draw]
            draw += 1
            if age >= end or level >= fatal:
                break
            ages[jumps], levels[jumps] = age, level
            age += waits[draw - 1]
            jumps += 1
        life[unit] = min(age, end)
        starts[unit + 1] = jumps
    return starts
