"""Units of a jump model: their levels, what their jumps teach, and when each is due."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from wearline_service.errors import InvalidInputError
from wearline_service.jumps.beliefs import JumpSizeBelief, Knowledge, LogWaitBelief
from wearline_service.jumps.control.rules import due_ages
from wearline_service.jumps.control.simulate import Simulator, Start
from wearline_service.jumps.envelope import Envelope, keep_highest
from wearline_service.jumps.model import JumpDegradation
from wearline_service.jumps.remaining_life import outlasts
from wearline_service.jumps.tails import size_tails, wait_tails
from wearline_service.numerics.arrays import Array, Indices, Mask
from wearline_service.numerics.jit import kernel
from wearline_service.policies.rules import Rule
from wearline_service.policies.tracking import Readings, Remainders, States


@dataclass(frozen=True)
class JumpStates(States):
    last_jump_age: Array
    """NaN before the first jump."""
    extremes: Array
    """The envelope's most extreme readings, negated if it falls. Those still to come are -inf."""
    waits: Array
    """The fields of a `LogWaitBelief`, or NaN."""
    sizes: Array
    """The fields of a `JumpSizeBelief`, or NaN."""


@contextmanager
def centred_on_a_law(place: str) -> Iterator[None]:
    """A belief's law has parameters that the request lacks, so a refusal must not name them."""
    try:
        yield
    except InvalidInputError as error:
        raise InvalidInputError(
            place,
            f"would put the belief's {error.field} out of range. "
            "Check the prior, and the units of the readings.",
        ) from None


class JumpFollower:
    def __init__(self, model: JumpDegradation, envelope: Envelope, rule: Rule) -> None:
        self.model, self.envelope, self._rule = model, envelope, rule
        self.sign = -1.0 if envelope.falling else 1.0
        self._simulator = Simulator(model, rule)

    def levels(self, states: JumpStates) -> Array:
        return self.envelope.heights(self.sign * states.extremes[:, -1]).clip(0)

    def is_fatal(self, states: JumpStates) -> Mask:
        """Whether each level is one that no unit outlasts."""
        return ~outlasts(self.model.failure_level, self.levels(states))

    def track(self, before: JumpStates, readings: Readings) -> JumpStates:
        path = readings.unit, readings.age, self.sign * readings.values[:, 0]
        own = before.last_jump_age, before.extremes, before.waits, before.sizes
        base = self.sign * self.envelope.base_level
        _track(*path, *own, base, self.model.first_interarrival is None)
        failed = before.failed | self.is_fatal(before)
        return JumpStates(readings.age, readings.age, failed, *own)

    def tail_probabilities(
        self, before: JumpStates, readings: Readings, after: JumpStates, fitted_rows: int
    ) -> Array:
        """Of each jump's wait and size. A unit's first may sum up a life that nobody watched."""
        tails, wait = (
            np.full((len(readings), 2), np.nan),
            after.last_jump_age - before.last_jump_age,
        )
        if (rows := (wait > 0).nonzero()[0]).size:
            size = (self.levels(after) - self.levels(before))[rows]
            tails[rows, 0] = wait_tails(self.model.interarrival, before.waits[rows], wait[rows])
            tails[rows, 1] = size_tails(self.model.jump_size, before.sizes[rows], size)
        return tails

    def due_age(self, states: JumpStates) -> Array:
        return due_ages(self._rule, self.model, self.levels(states))

    def knowledge(self, states: JumpStates) -> Iterator[Knowledge]:
        columns = states.waits.tolist(), states.sizes.tolist(), states.last_jump_age.tolist()
        for waits, sizes, last_jump_age in zip(*columns, strict=True):
            with centred_on_a_law("readings"):
                known = Knowledge(
                    None if math.isnan(waits[0]) else LogWaitBelief(*waits),
                    None if math.isnan(sizes[0]) else JumpSizeBelief(*sizes),
                    not math.isnan(last_jump_age),
                )
                known.own_model(self.model)
            yield known

    def starts(self, states: JumpStates) -> Iterator[tuple[Knowledge, Start, bool]]:
        """With whether each has waited longer than its law allows, so that a new wait starts."""
        waited = states.age - np.nan_to_num(states.last_jump_age)
        rows = np.column_stack([states.age, self.levels(states), waited]).tolist()
        for known, (age, level, wait) in zip(self.knowledge(states), rows, strict=True):
            own = known.own_model(self.model)
            overdue = not outlasts(own.first_interarrival or own.interarrival, np.array([wait]))
            yield known, Start(age, level, 0.0 if overdue else wait), overdue

    def sample(
        self, states: JumpStates, horizon: float, random: np.random.Generator, replicates: int
    ) -> Remainders:
        groups = defaultdict[Knowledge, dict[int, Start]](dict)
        for row, (known, start, _) in enumerate(self.starts(states)):
            groups[known][row] = start
        time, life = np.empty((2, len(states), replicates))
        failed, alarmed = np.empty((2, *time.shape), dtype=bool)
        for known, starts in groups.items():
            lives = self._simulator.lives(known, [*starts.values()], horizon, random, replicates)
            ends = lives.endings()
            columns = ends.age, ends.failed, lives.left, lives.alarmed
            for table, drawn in zip((time, failed, life, alarmed), columns, strict=True):
                table[list(starts)] = drawn.reshape(-1, replicates)
        return Remainders(time, failed, life, alarmed=alarmed)


@kernel
def _track(
    unit: Indices,
    age: Array,
    value: Array,
    last_jump_age: Array,
    extremes: Array,
    waits: Array,
    sizes: Array,
    base: float,
    first_wait_counts: bool,
) -> None:
    """Moves the state's columns from before each unit's readings to after each one."""
    for row in range(unit.size):
        if row and unit[row] == unit[row - 1]:
            last_jump_age[row] = last_jump_age[row - 1]
            for table in (extremes, waits, sizes):
                for column in range(table.shape[1]):
                    table[row, column] = table[row - 1, column]
        level = max(extremes[row, -1] - base, 0.0)
        keep_highest(extremes[row], value[row])
        rise = extremes[row, -1] - base - level
        if rise > 0:
            is_first = math.isnan(last_jump_age[row])
            wait = age[row] - (0.0 if is_first else last_jump_age[row])
            if wait > 0 and (first_wait_counts or not is_first):
                mean, weight, shape, scale = waits[row]
                surprise = math.log(wait) - mean
                waits[row, 0], waits[row, 1] = mean + surprise / (weight + 1), weight + 1
                waits[row, 2] = shape + 0.5
                waits[row, 3] = scale + weight / (weight + 1) * surprise**2 / 2
            sizes[row, 0] += 1
            sizes[row, 1] += max(rise - 1, 0.0)
            last_jump_age[row] = age[row]
