"""One unit's condition after new readings, and the life that it has left."""

from collections.abc import Sequence
from dataclasses import dataclass

from wearline_service import checks
from wearline_service.distributions.first_passage import FirstPassage
from wearline_service.errors import InvalidInputError
from wearline_service.limits import LARGEST, SMALLEST
from wearline_service.wiener.beliefs import DriftBelief
from wearline_service.wiener.model import WienerDegradation


@dataclass(frozen=True)
class Condition:
    age: float
    level: float
    belief: DriftBelief | None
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


def updated(
    model: WienerDegradation, before: Condition, readings: Sequence[tuple[float, float]]
) -> Condition:
    """`readings` are in order, and all newer than the condition."""
    age, level = readings[-1] if readings else (before.age, before.level)
    belief = before.belief
    if belief is not None and readings:
        trust = (belief.sd / model.volatility) ** 2
        dilution = 1 + trust * (age - before.age)
        mean = (belief.mean + trust * (level - before.level)) / dilution
        belief = DriftBelief(mean, belief.sd / dilution**0.5)
    levels = [before.level, *(reading for _, reading in readings)]
    worst = max(levels) if model.direction > 0 else min(levels)
    return Condition(age, level, belief, before.failed or model.gap(worst) <= 0)


def remaining_life(model: WienerDegradation, condition: Condition) -> FirstPassage:
    belief = condition.belief or DriftBelief(model.drift, 0.0)
    return FirstPassage(
        model.gap(condition.level), model.direction * belief.mean, model.volatility, belief.sd
    )
