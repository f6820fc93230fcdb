"""Simulated lives under a rule. Only one pool of jumps is held at a time."""

from functools import cached_property

import numpy as np

from wearline_service import limits
from wearline_service.distributions.base import Distribution
from wearline_service.distributions.quick_sampler import QuickSampler
from wearline_service.errors import InvalidInputError
from wearline_service.jumps.control.replay import first_due
from wearline_service.jumps.model import JumpDegradation
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.numerics.jit import kernel
from wearline_service.policies.rules import Rule
from wearline_service.policies.sampling import Endings

_POOL = 2**16


class Simulator:
    def __init__(self, model: JumpDegradation, rule: Rule) -> None:
        self._model, self._rule = model, rule

    @cached_property
    def _samplers(self) -> tuple[QuickSampler, QuickSampler]:
        return QuickSampler(self._model.interarrival), QuickSampler(self._model.jump_size)

    def __call__(self, random: np.random.Generator, size: int) -> Endings:
        def draw(law: Distribution | None) -> Array:
            return np.full(size, np.inf) if law is None else law.sample(random, size)

        model = self._model
        alarm, fatal_level = draw(model.alarm_age), draw(model.failure_level)
        first_wait = draw(model.first_interarrival or model.interarrival)
        life, due = np.minimum(draw(model.failure_age), alarm), np.empty(size)
        waits = sizes = np.empty(0)
        done = 0
        while done < size:
            checkpoint()
            if waits.size > limits.SIMULATED_JUMPS:
                raise InvalidInputError(
                    "",
                    f"met a life of over {limits.SIMULATED_JUMPS:,} jumps, which is the limit. "
                    "Leave it out: the exact figures have no such limit.",
                )
            # A life that outran the last pool starts again on the same draws, or long ones would
            # be too rare.
            waits, sizes = (
                np.concatenate([left, sampler(random, _POOL)])
                for left, sampler in zip((waits, sizes), self._samplers, strict=True)
            )
            ages, levels = np.empty((2, waits.size))
            starts = _live(
                waits, sizes, first_wait[done:], fatal_level[done:], life[done:], ages, levels
            )
            if lives := starts.size - 1:
                used = starts[-1]
                due[done : done + lives] = first_due(
                    model, self._rule, starts, ages[:used], levels[:used]
                )
                # Each life also spends one pair of draws on its end.
                waits, sizes, done = waits[used + lives :], sizes[used + lives :], done + lives
        failed = (life <= due) & (life < alarm)
        return Endings(np.minimum(life, due), failed, spared=np.fmax(life - due, 0.0))


@kernel
def _live(
    waits: Array,
    sizes: Array,
    first_wait: Array,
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
        age, level, end, fatal = first_wait[unit], 0.0, life[unit], fatal_level[unit]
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
