"""How likely the moves between a unit's inspections were."""

import numpy as np

from wearline_service.hazards.model import ProportionalHazards
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.surprise import move_tails

# Over more steps than this, a chain rules out little.
_MOST_STEPS = 64


def tails_of_moves(
    model: ProportionalHazards,
    ages: tuple[Array, Array],
    readings: tuple[Array, Array],
    fitted_rows: int,
) -> Array:
    """From the first of each pair to the second. NaN for a long gap, or one across age periods."""
    process, (earlier, later) = model.process, ages
    start, end = (process.states_of(each, model.regression.risk_score(each)) for each in readings)
    steps = np.ceil((later - earlier) / process.interval - 0.25).clip(1, _MOST_STEPS)
    period = process.periods_at(earlier)
    within = period == process.periods_at(earlier + (steps - 1) * process.interval)
    group = np.where(within & (steps < _MOST_STEPS), period * _MOST_STEPS + steps, 0).astype(int)
    tails = np.full(group.size, np.nan)
    for each in set(group.tolist()) - {0}:
        checkpoint()
        own, table = group == each, process.transitions[each // _MOST_STEPS]
        moves = np.linalg.matrix_power(table, each % _MOST_STEPS)
        tails[own] = move_tails(moves, start[own], end[own], fitted_rows)
    return tails
