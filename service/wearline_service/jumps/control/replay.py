"""A rule applied to whole paths, recorded or simulated."""

import numpy as np

from wearline_service.jumps.control.rules import due_ages
from wearline_service.jumps.model import JumpDegradation
from wearline_service.jumps.paths import JumpHistories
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
    model: JumpDegradation, rule: Rule, starts: Indices, jump_age: Array, jump_level: Array
) -> Array:
    """The age at which each path first meets the rule, if it stays at its last level.

    Path i has the jumps `starts[i]` to `starts[i + 1]`. Once due it stays due, so bisection finds
    the first level at which it comes due before its next jump.
    """
    first, low, high = starts[:-1], starts[:-1], starts[1:]
    if jump_age.size == 0:
        return due_ages(rule, model, np.zeros(first.size))

    def before(column: Array, jump: Indices) -> Array:
        return column.take(jump - 1, mode="clip") * (jump > first)

    for _ in range(int((high - low).max()).bit_length()):
        jump = (low + high) >> 1
        due = due_ages(rule, model, before(jump_level, jump))
        met = (due < jump_age.take(jump, mode="clip")) | (low == high)
        low, high = np.where(met, low, jump + 1), np.where(met, jump, high)
    return np.maximum(due_ages(rule, model, before(jump_level, low)), before(jump_age, low))
