"""Whether a unit's new readings are unlikely under its model, whatever the kind."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from wearline_service.notices import Concern, Notice
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.numerics.cancellation import checkpoint
from wearline_service.policies.tracking import Readings

FALSE_ALARMS = 1e-3
"""The share of units that a sound model flags in one call, however many readings they have."""
# Surprise is minus the log of a tail probability. Each of two tests has half of the false alarms.
_LEAST_SURPRISE = -math.log(FALSE_ALARMS / 2)
# In a long run of readings a trifle is significant, so their mean surprise must pass this.
_NOTABLE_MEAN = 1.5


def unlikely_units(readings: Readings, tails: Array) -> Iterator[tuple[int, Notice]]:
    """The units with one very unlikely reading (Bonferroni), or many rather unlikely (Fisher).

    `tails` has a row of independent tail probabilities for each reading, with NaN for none.
    """
    if np.fmin.reduce(tails, axis=None, initial=1.0) ** tails.size > FALSE_ALARMS / 2:
        return
    (starts,), surprise = readings.is_first.nonzero(), np.fmax(-np.log(tails), 0.0)
    total = np.add.reduceat(surprise, starts).sum(axis=1)
    (suspects,) = (total > _LEAST_SURPRISE).nonzero()
    count = np.add.reduceat(tails == tails, starts, dtype=np.int64)[suspects].sum(axis=1)
    greatest = np.maximum.reduceat(surprise, starts)[suspects].max(axis=1)
    alone = greatest - np.log(count) > _LEAST_SURPRISE
    together = special.gammaincc(count, total[suspects]) < FALSE_ALARMS / 2
    flagged = alone | (together & (total[suspects] > _NOTABLE_MEAN * count))
    ends = np.append(starts[1:], len(readings))
    for at, is_alone in zip(suspects[flagged].tolist(), alone[flagged].tolist(), strict=True):
        checkpoint()
        age = readings.age[starts[at] + surprise[starts[at] : ends[at]].max(axis=1).argmax()]
        fact = (
            f"The reading at age {age:g} is very unlikely under the model."
            if is_alone
            else f"Together the readings are very unlikely under the model, most so at age {age:g}."
        )
        advice = "Check the sensor and the unit. If many units have this warning, refit."
        yield readings.unit.item(starts[at]), Notice(Concern.UNLIKELY_READINGS, f"{fact} {advice}")


def two_sided(at_most: Array, at_least: Array) -> Array:
    """A tail probability, from the chances of a value no greater and of one no less."""
    tail: Array = np.minimum(2 * np.minimum(at_most, at_least), 1.0)
    return tail


def move_tails(moves: Array, start: Indices, end: Indices, fitted_rows: int) -> Array:
    """The chance of a move no likelier than each of these. `moves` are a chain's probabilities.

    A fit gives 0 to a move that it never saw, so a tail is at least the chance of any such move:
    that of the state's rarest, or the most that can hide in all cells from `fitted_rows`, if known.
    """
    tails = np.empty(start.size)
    hidden = moves.size / (math.e * fitted_rows) if fitted_rows else 1.0
    for state in set(start.tolist()):
        own, ranked = start == state, np.sort(moves[state])
        unseen = min(ranked.min(where=ranked > 0, initial=1.0), hidden)
        no_likelier = ranked.searchsorted(moves[state, end[own]] * (1 + 1e-9), side="right")
        tails[own] = ranked.cumsum()[no_likelier - 1] + unseen
    return np.where(tails < 1, tails, np.where(moves.max(axis=1)[start] < 1, 1.0, np.nan))
