"""Simulated cycles under a rule, from new or from what is known of a unit."""

import math
from typing import NamedTuple

import numpy as np

from wearline_service import limits
from wearline_service.distributions.weibull_kernels import weibull_age_at
from wearline_service.hazards.control.pricer import Pricer
from wearline_service.hazards.control.rules import due_age, needs_inspections, stops_at
from wearline_service.hazards.life import ChainLife
from wearline_service.hazards.model import Inspection, ProportionalHazards
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import chunks
from wearline_service.numerics.jit import kernel
from wearline_service.policies.inspection import inspections_by
from wearline_service.policies.rules import Rule
from wearline_service.policies.sampling import Endings

_STEPS_AT_ONCE = 1_000_000


class _Steps(NamedTuple):
    shape: float
    scale: float
    ages: Array
    """The start of each step, and then infinity: in the last step the readings are frozen."""
    clocks: Array
    multipliers: Array
    """Of each state's hazard."""
    moves: Array
    periods: Indices
    every: int
    phase: int
    """The steps from the last inspection to the first step."""


def sample_endings(
    model: ProportionalHazards,
    rule: Rule,
    every: int,
    age: float,
    inspection: Inspection | None,
    until: float,
    random: np.random.Generator,
    size: int,
) -> Endings:
    """How the cycle of a unit that works at `age` ends. Readings stop moving at the age `until`.

    The chain and the inspections keep time from its last inspection, or else from new.
    """
    own, named = model.given(inspection)
    regression, process = own.regression, own.process
    seen, interval = inspection.age if inspection else 0.0, every * process.interval
    passed = int(inspections_by(age - seen, process.interval))
    most = min(limits.CHAIN_STEPS, limits.CHAIN_CELLS // named.size)
    count = math.ceil(min((until - age) / process.interval, most)) + 1
    grid = seen + process.interval * (passed + np.arange(float(count)))
    ages, phase = np.concatenate([[age], grid[1:].clip(age), [np.inf]]), passed % every
    steps = _Steps(
        *(regression.shape, regression.scale, ages, regression.clock(ages), np.exp(process.scores)),
        *(process.transitions, process.periods_at(grid), every, phase),
    )
    stops = stops_at(rule, own, interval, np.append(age, grid[every - phase :: every]), named)
    if inspection or age:  # A new unit's first readings, still to be taken, say when it is due.
        stops[0] = max(due_age(model, rule, interval, age, inspection), age)

    shares = ChainLife(own, seen, age).shares_at(ages[:1]) if age > seen else process.initial
    cumulative = shares.cumsum()
    states = cumulative.searchsorted(cumulative[-1] * random.random(size), side="right")
    ends = np.empty(size)
    for rows in chunks(size, _STEPS_AT_ONCE // ages.size):
        ends[rows] = _ends(steps, states[rows], stops, random)
    return Endings(np.abs(ends), ends < 0, interval if needs_inspections(rule) else None)


def simulate_new(
    pricer: Pricer, rule: Rule, every: int, horizon: float, random: np.random.Generator, size: int
) -> Endings:
    """The cycles of new units. Readings stop moving once the horizon is passed."""
    until = min(horizon, pricer.life.step_ages[-1])
    return sample_endings(pricer.model, rule, every, 0.0, None, until, random, size)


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
            multiplier = multipliers[state]
            spent = multiplier * (clocks[step + 1] - clocks[step])
            if not spent < budget:
                age = weibull_age_at(clocks[step] + budget / multiplier, steps.shape, steps.scale)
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
