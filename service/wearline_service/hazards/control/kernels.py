"""The recursions over the chain's steps. All amounts are discounted to the step's start."""

import math
from typing import NamedTuple

import numpy as np

from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.jit import kernel
from wearline_service.numerics.quadrature import gauss_legendre

_POINTS, _WEIGHTS = gauss_legendre(5)
_NEGLIGIBLE = 1e-12
SURVIVES, FAILS, WORKS = range(3)


class Chain(NamedTuple):
    """The model's steps, as the kernels take them."""

    shape: float
    scale: float
    discount_rate: float
    ages: Array
    """The start of each step, and then infinity: in the last step the readings are frozen."""
    scores: Array
    moves: Array
    periods: Indices
    cells: Array
    """For each step, the SURVIVES, FAILS and WORKS of a unit that starts it in each state."""


class Charges(NamedTuple):
    """Costs less the long-run rate times their durations. The best rule's net charge is zero."""

    preventive: float
    corrective: float
    inspection: float
    rate: float


@kernel
def _at_fixed_score(
    chain: Chain, score: float, start: float, end: float
) -> tuple[float, float, float]:
    """Survival, failures and uptime at a fixed risk score, by Gauss panels in ln(age)."""
    shape, rate = chain.shape, chain.discount_rate
    age, failures, uptime, spent = start, 0.0, 0.0, 0.0
    if start == 0:
        safe = chain.scale * math.exp(max((math.log(_NEGLIGIBLE) - score) / shape, -500))
        age = uptime = min(end, safe, _NEGLIGIBLE / rate)
    # In logs, and not by the law: the power and the score's factor may each overflow alone.
    level = math.exp(min(score + shape * math.log(age / chain.scale), 600))
    if start == 0:
        failures, spent = -math.expm1(-level), level
    while age < end and spent < 40:
        to_end = math.log1p((end - age) / age)
        span = min(
            to_end, math.log1p(1 / level) / shape, 1 / max(shape, 1), math.log1p(1 / (rate * age))
        )
        for node in range(_POINTS.size):
            position = span * _POINTS[node]
            power, ratio = math.expm1(shape * position), math.expm1(position)
            weight = span * _WEIGHTS[node] * math.exp(-spent - level * power - rate * age * ratio)
            uptime += weight * age * (1 + ratio)
            failures += weight * shape * level * (1 + power)
        added = level * math.expm1(shape * span)
        spent += added + rate * age * math.expm1(span)
        level += added
        age = end if span == to_end else age * math.exp(span)
    return math.exp(-spent) if age >= end else 0.0, failures, uptime


@kernel
def fill_cells(chain: Chain, first: int, last: int) -> None:
    """Fills `chain.cells` for a range of steps."""
    for step in range(first, last):
        for state, score in enumerate(chain.scores):
            figures = _at_fixed_score(chain, score, chain.ages[step], chain.ages[step + 1])
            for figure in range(3):
                chain.cells[step, figure, state] = figures[figure]


@kernel
def _follow(
    chain: Chain, mass: Array, first: int, last: int, stop: float, totals: Array, spare: Array
) -> None:
    """Moves `mass` through steps and adds to `totals`. Survivors at the age `stop` are replaced."""
    for step in range(first, last):
        cells, moves = chain.cells[step], chain.moves[chain.periods[step]]
        spare[:] = 0.0
        for state in range(mass.size):
            if mass[state] < 1e-200:
                continue
            if stop < chain.ages[step + 1]:
                figures = _at_fixed_score(chain, chain.scores[state], chain.ages[step], stop)
                for figure in range(3):
                    totals[figure] += mass[state] * figures[figure]
                continue
            totals[FAILS] += mass[state] * cells[FAILS, state]
            totals[WORKS] += mass[state] * cells[WORKS, state]
            survivors = mass[state] * cells[SURVIVES, state]
            for other in range(mass.size):
                spare[other] += survivors * moves[state, other]
        for state in range(mass.size):
            mass[state] = spare[state]


@kernel
def cycle_of(chain: Chain, initial: Array, every: int, stops: Array) -> Array:
    """Planned replacements, failures, uptime and inspections.

    `stops` has the age at which each state is due, for the inspection at each `every`-th step.
    """
    totals, steps = np.zeros(4), chain.ages.size - 1
    mass, spare = initial.copy(), np.empty(initial.size)
    leaving = np.empty(initial.size)
    for inspection in range(stops.shape[0]):
        first, last = inspection * every, min((inspection + 1) * every, steps)
        left = mass.sum()
        if left < _NEGLIGIBLE:
            break
        totals[3] += left if inspection else 0.0
        # Units that stay until the next inspection move together; the others each on their own.
        for state in range(mass.size):
            stop = stops[inspection, state]
            if mass[state] > 0 and stop < chain.ages[last] * (1 - 1e-12):
                if stop <= chain.ages[first]:
                    totals[SURVIVES] += mass[state]
                else:
                    leaving[:] = 0.0
                    leaving[state] = mass[state]
                    _follow(chain, leaving, first, last, stop, totals, spare)
                mass[state] = 0.0
        _follow(chain, mass, first, last, math.inf, totals, spare)
    return totals


@kernel
def best_stops(
    chain: Chain, charges: Charges, first: int, last: int, candidates: Array, values: Array
) -> Array:
    """One inspection of the backward recursion. It updates `values`, and returns the stops.

    `candidates` has a row of rising ages at which each state may be replaced, besides at once.
    """
    stops, later = np.full(values.size, np.inf), values + charges.inspection
    mass, trial, spare = np.empty(values.size), np.empty(values.size), np.empty(values.size)
    totals, stopped = np.empty(3), np.empty(3)
    for state in range(values.size):
        mass[:], totals[:], best, step = 0.0, 0.0, math.inf, first
        mass[state] = 1.0
        tried = chain.ages[first]
        if first > 0:
            best, stops[state] = charges.preventive, tried
        for candidate in range(candidates.shape[1]):
            age = candidates[state, candidate]
            if age <= tried or age >= chain.ages[last]:
                continue
            tried = age
            while chain.ages[step + 1] <= age:
                _follow(chain, mass, step, step + 1, math.inf, totals, spare)
                step += 1
            for other in range(values.size):
                trial[other] = mass[other]
            for figure in range(3):
                stopped[figure] = totals[figure]
            _follow(chain, trial, step, step + 1, age, stopped, spare)
            value = charges.corrective * stopped[FAILS] - charges.rate * stopped[WORKS]
            if (value := value + charges.preventive * stopped[SURVIVES]) < best:
                best, stops[state] = value, age
        _follow(chain, mass, step, last, math.inf, totals, spare)
        value = charges.corrective * totals[FAILS] - charges.rate * totals[WORKS]
        for other in range(values.size):
            value += mass[other] * later[other]
        if value <= best:
            best, stops[state] = value, math.inf
        values[state] = best
    return stops
