"""A rule applied to whole paths, recorded or simulated."""

import numpy as np

from wearline_service.jumps.control.rules import due_ages
from wearline_service.jumps.histories import JumpHistories
from wearline_service.jumps.model import JumpDegradation
from wearline_service.numerics.arrays import Array, Indices
from wearline_service.policies.rules import Rule
from wearline_service.policies.sampling import Endings, Replay


def replay_rule(model: JumpDegradation, rule: Rule, histories: JumpHistories) -> Replay:
    end = histories.end_age
    due = first_due(model, rule, histories.starts, histories.jump_age, histories.jump_level)
    ended = histories.failed | histories.alarmed
    spared = (end - due).clip(0)
    endings = Endings(
        np.minimum(due, end),
        histories.failed & (end <= due),
        spared=np.where(ended, spared, -spared),
    )
    return Replay(endings, unfinished=~ended & (end < due))


def first_due(
    model: JumpDegradation,
    rule: Rule,
    starts: Indices,
    jump_age: Array,
    jump_level: Array,
    start_age: Array | float = 0.0,
    start_level: Array | float = 0.0,
) -> Array:
    """The age at which each path first meets the rule, if it stays at its last level.

    Path i has the jumps `starts[i]` to `starts[i + 1]`. Once due it stays due, so bisection finds
    the first level at which it comes due before its next jump.
    """
    first, low, high = starts[:-1], starts[:-1], starts[1:]
    if jump_age.size == 0:
        return np.maximum(due_ages(rule, model, np.full(first.size, start_level)), start_age)

    def due_before(jump: Indices) -> Array:
        level = np.where(jump > first, jump_level.take(jump - 1, mode="clip"), start_level)
        return due_ages(rule, model, level)

    for _ in range(int((high - low).max()).bit_length()):
        jump = (low + high) >> 1
        met = (due_before(jump) < jump_age.take(jump, mode="clip")) | (low == high)
        low, high = np.where(met, low, jump + 1), np.where(met, jump, high)
    reached = np.where(low > first, jump_age.take(low - 1, mode="clip"), start_age)
    return np.maximum(due_before(low), reached)
