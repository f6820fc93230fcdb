"""One unit's condition after new readings, and the life that it has left."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from scipy import special

from wearline_service import checks
from wearline_service.distributions.first_passage import FirstPassage
from wearline_service.errors import InvalidInputError
from wearline_service.limits import LARGEST, SMALLEST
from wearline_service.numerics.arrays import Array
from wearline_service.numerics.estimates import Estimate, normal_score
from wearline_service.wiener.beliefs import (
    Belief,
    DriftAndVarianceBelief,
    DriftBelief,
    Knowledge,
    VarianceBelief,
)
from wearline_service.wiener.model import WienerDegradation

Number = TypeVar("Number", float, Array)


class Condition(NamedTuple):
    age: float
    level: float
    belief: Belief | None
    failed: bool = False


def in_order(ages: Sequence[float], levels: Sequence[float]) -> list[tuple[float, float]]:
    """The readings by age, each once."""
    by_age: dict[float, float] = {}
    for row, (age, level) in enumerate(zip(ages, levels, strict=True)):
        if not (SMALLEST <= age <= LARGEST and -LARGEST <= level <= LARGEST):
            checks.non_negative(f"age[{row}]", age)
            checks.finite(f"level[{row}]", level)
        if by_age.setdefault(age, level) != level:
            raise InvalidInputError(
                f"level[{row}]",
                f"is {level:g}, but another reading at age {age:g} is {by_age[age]:g}. "
                "Give one level for each age.",
            )
    return sorted(by_age.items())


def learn(
    known: tuple[Number, Number, Number, Number], moved: Number, elapsed: Number
) -> tuple[Number, Number, Number, Number]:
    """The fields of `Knowledge` once the signal has `moved` towards failure."""
    drift, doubt, variance, shape = known
    dilution, miss = 1 + doubt * elapsed, moved - drift * elapsed
    surprise, fresh = miss * miss / (elapsed * dilution), 1 / (2 * shape + 1)
    variance = (1 - fresh) * variance + fresh * surprise
    return (drift + doubt * moved) / dilution, doubt / dilution, variance, shape + 0.5


def updated(
    model: WienerDegradation, before: Condition, readings: Sequence[tuple[float, float]]
) -> Condition:
    """`readings` are in order, and all newer than the condition."""
    age, level, belief, failed = before
    start, gap = model.knowledge(belief), model.gap(level)
    known = (start.drift, start.doubt, start.variance, start.shape)
    failed = failed or gap <= 0
    for next_age, level in readings:
        next_gap = model.gap(level)
        known = learn(known, gap - next_gap, next_age - age)
        age, gap, failed = next_age, next_gap, failed or next_gap <= 0
    if readings and belief is not None:
        belief = type(belief)(*belief_fields(belief, model.direction, known))
    return Condition(age, level, belief, failed)


def belief_fields(
    kind: Belief, direction: float, known: tuple[Number, Number, Number, Number]
) -> tuple[Number, ...]:
    """The fields of `Knowledge` as those of a belief of the same class as `kind`."""
    drift, doubt, variance, shape = known
    if isinstance(kind, DriftBelief):
        return direction * drift, (doubt * variance) ** 0.5
    if isinstance(kind, VarianceBelief):
        return shape, shape * variance
    assert isinstance(kind, DriftAndVarianceBelief)
    return direction * drift, 1 / doubt, shape, shape * variance


def remaining_life(gap: float, known: Knowledge) -> FirstPassage:
    shape = known.shape if known.shape < math.inf else 0.0
    drift_sd = math.sqrt(known.doubt * known.variance)
    return FirstPassage(gap, known.drift, known.volatility, drift_sd, shape)


def estimates(known: Knowledge, direction: float, confidence: float) -> list[Estimate]:
    """The drift and the volatility, with equal-tailed credible intervals where they are unknown."""
    mean, shape, tail = direction * known.drift, known.shape, (1 - confidence) / 2
    drift, volatility = Estimate("drift", mean), Estimate("volatility", known.volatility)
    if known.doubt > 0:
        spread = math.sqrt(known.doubt * known.variance)
        score = normal_score(confidence) if shape == math.inf else -special.stdtrit(2 * shape, tail)
        sd = spread / math.sqrt(1 - 1 / shape) if shape > 1 else None
        reach = float(score) * spread
        drift = Estimate("drift", mean, sd, mean - reach, mean + reach)
    if shape < math.inf:
        lower = math.sqrt(known.variance * shape / special.gammainccinv(shape, tail))
        upper = math.sqrt(known.variance * shape / special.gammaincinv(shape, tail))
        volatility = Estimate("volatility", known.volatility, None, lower, upper)
    return [drift, volatility]
