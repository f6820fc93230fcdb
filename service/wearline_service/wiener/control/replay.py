"""A rule replayed on recorded paths."""

import math

import numpy as np

from wearline_service.numerics.cancellation import checkpoint
from wearline_service.paths import Paths
from wearline_service.policies.rules import AgeLimit, Rule
from wearline_service.policies.sampling import Endings, Replay
from wearline_service.wiener.beliefs import Knowledge
from wearline_service.wiener.control.rules import LearningLimits, LevelLimit
from wearline_service.wiener.model import WienerDegradation


def replay_rule(model: WienerDegradation, rule: Rule, interval: float, paths: Paths) -> Replay:
    """The rule sees the first reading at or after each multiple of the interval."""
    starts = np.flatnonzero(paths.is_first).tolist()
    ages, (failed, unfinished) = np.empty(len(starts)), np.empty((2, len(starts)), dtype=bool)
    for unit, rows in enumerate(map(slice, starts, [*starts[1:], None])):
        ages[unit], failed[unit], unfinished[unit] = _end_of(
            model, rule, interval, paths.age[rows].tolist(), paths.level[rows].tolist()
        )
    inspected = isinstance(rule, LevelLimit | LearningLimits)
    return Replay(Endings(ages, failed, interval if inspected else None), unfinished)


def _end_of(
    model: WienerDegradation, rule: Rule, interval: float, ages: list[float], levels: list[float]
) -> tuple[float, bool, bool]:
    """The age at which the cycle ends, whether by failure, and whether the path ended first."""
    limit = rule.age if isinstance(rule, AgeLimit) else math.inf
    age = seen_age = 0.0
    gap = seen_gap = model.gap(levels[0] if ages[0] == 0 else model.initial_level)
    knowledge = model.knowledge(model.prior)
    for next_age, level in zip(ages, levels, strict=True):
        checkpoint()
        if (next_gap := model.gap(level)) <= 0:
            crossed = (
                gap / (gap - next_gap) if gap > 0 and not model.fails_only_at_inspection else 1.0
            )
            failure = age + crossed * (next_age - age)
            return min(failure, limit), failure <= limit, False
        if next_age >= limit:
            return limit, False, False
        age, gap = next_age, next_gap
        inspected = math.floor(age / interval + 1e-9) > math.floor(seen_age / interval + 1e-9)
        if inspected and isinstance(rule, LevelLimit | LearningLimits):
            knowledge = _after(knowledge, seen_gap - gap, age - seen_age)
            seen_age, seen_gap = age, gap
            level_limit = rule.level_at(age, knowledge.volatility)
            if gap <= model.gap(level_limit) or age >= rule.last_age * (1 - 1e-9):
                return age, False, False
    return age, False, True


def _after(known: Knowledge, move: float, elapsed: float) -> Knowledge:
    dilution = 1 + known.doubt * elapsed
    surprise = (move - known.drift * elapsed) ** 2 / (elapsed * dilution)
    return Knowledge(
        (known.drift + known.doubt * move) / dilution,
        known.doubt / dilution,
        known.variance + (surprise - known.variance) / (2 * known.shape + 1),
        known.shape + 0.5,
    )
