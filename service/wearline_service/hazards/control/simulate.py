"""Simulated cycles under a rule, from new or from what is known of a unit."""

import math
from typing import NamedTuple

import numpy as np

from wearline_service import limits
from wearline_service.hazards.control.pricer import Pricer
from wearline_service.hazards.control.rules import FUZZ, needs_inspections, stops_at
from wearline_service.hazards.life import ChainLife
from wearline_service.hazards.model import ProportionalHazards
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.jit import kernel
from wearline_service.policies.rules import Rule
from wearline_service.policies.sampling import Endings

_STEPS_AT_ONCE = 1_000_000


class Reading(NamedTuple):
    age: float
    state: int
    score: float


class _Steps(NamedTuple):
    shape: float
    scale: float
    ages: Array
    """The start of each step, and then infinity: in the last step the readings are frozen."""
    clocks: Array
    multipliers: Array
    """Of each state's hazard: a row for the first step, and one for the rest."""
    moves: Array
    periods: Indices
    every: int
    phase: int
    """The steps from the last inspection to the first step."""


class Course:
    """The steps that lie ahead of a unit that works at `age`, up to the age `until`.

    The chain and the inspections keep time from its last reading, or else from new.
    """

    def __init__(
        self,
        model: ProportionalHazards,
        every: int,
        until: float,
        age: float = 0.0,
        reading: Reading | None = None,
    ) -> None:
        self._model, self.age = model, age
        regression, process = model.regression, model.process
        seen, score, shares = 0.0, None, process.initial
        if reading:
            seen, score = reading.age, reading.score
            shares = (np.arange(shares.size) == reading.state).astype(float)
        passed = math.floor((age - seen) / process.interval + FUZZ)
        if age > seen:
            life = ChainLife(model, seen, shares, score, age)
            shares = life.shares_at(max(age, seen + process.interval * passed))
        self._shares = shares.cumsum()
        most = min(limits.CHAIN_STEPS, limits.CHAIN_CELLS // shares.size)
        count = math.ceil(min((until - age) / process.interval, most)) + 1
        grid = seen + process.interval * (passed + np.arange(float(count)))
        ages = np.concatenate([[age], grid[1:].clip(age), [np.inf]])
        multipliers = np.exp([process.scores, process.scores])
        if score is not None and not passed:
            multipliers[0] = math.exp(score)
        phase, self.interval = passed % every, every * process.interval
        self._inspections = np.append(age, grid[every - phase :: every])
        self.next_inspection = seen + self.interval * (passed // every + 1)
        self._steps = _Steps(
            *(regression.shape, regression.scale, ages, regression.clock(ages), multipliers),
            *(process.transitions, process.periods_at(grid), every, phase),
        )

    def endings(
        self, rule: Rule, random: np.random.Generator, size: int, due: float | None = None
    ) -> Endings:
        """`due` is the age set by the last reading, which holds until the next inspection."""
        stops = stops_at(rule, self._model, self.interval, self._inspections)
        if due is not None:
            stops[0] = max(due, self.age)
        states = self._shares.searchsorted(self._shares[-1] * random.random(size), side="right")
        ends = np.empty(size)
        for rows in chunks(size, _STEPS_AT_ONCE // self._steps.ages.size):
            ends[rows] = _ends(self._steps, states[rows], stops, random)
        return Endings(np.abs(ends), ends < 0, self.interval if needs_inspections(rule) else None)


def simulate_new(
    pricer: Pricer, rule: Rule, every: int, horizon: float, random: np.random.Generator, size: int
) -> Endings:
    """Readings stop moving once the horizon is passed."""
    until = min(horizon, pricer.life.step_ages[-1])
    return Course(pricer.model, every, until).endings(rule, random, size)


@kernel
def _ends(steps: _Steps, states: Indices, stops: Array, random: np.random.Generator) -> Array:
    """The age at which each cycle ends: negative for a failure."""
    ages, clocks, multipliers, moves = steps.ages, steps.clocks, steps.multipliers, steps.moves
    ends = np.empty(states.size)
    for cycle, state in enumerate(states):
        budget, stop = random.standard_exponential(), stops[0, state]
        inspection, inspected_at = 0, steps.every - steps.phase
        for step in range(ages.size - 1):
            if step == inspected_at:
                inspection, inspected_at = inspection + 1, step + steps.every
                stop = stops[inspection, state]
            multiplier = multipliers[min(step, 1), state]
            spent = multiplier * (clocks[step + 1] - clocks[step])
            if not spent < budget:
                age = steps.scale * (clocks[step] + budget / multiplier) ** (1 / steps.shape)
                age = max(age, ages[step], 1e-300)
                ends[cycle] = -age if age < stop else stop
                break
            if stop < ages[step + 1] * (1 - 1e-12):
                ends[cycle] = stop
                break
            budget -= spent
            period, before, draw = steps.periods[step], state, random.random()
            draw -= moves[period, before, before]
            for other in range(moves.shape[2]):
                if draw < 0:
                    break
                if other != before and moves[period, before, other] > 0:
                    state, draw = other, draw - moves[period, before, other]
    return ends
