"""Wiener degradation: a signal drifts, with noise, to a failure level."""

import numpy as np

from wearline import v1
from wearline.kinds.base import AGES_SHOWN, Kind, Rule, round_ages, spread_over
from wearline.kinds.wiener.entrant import ENTRANT
from wearline.kinds.wiener.results import WienerFit
from wearline.present.text import number, table
from wearline.present.wording import at_age, time_title, wording
from wearline.views.base import optional

_VOLATILITIES_SHOWN = 5


def _levels_by_age(rule: v1.LearningLimits) -> dict[float, list[float]]:
    """The levels at round ages that units reach. Between the rule's rows, a limit is linear."""
    columns = np.reshape(rule.level, (len(rule.age), -1)).T
    life = wording().usual_life
    ages = [age for age in round_ages(life) if age < rule.age[-1]] if life else []
    if len(ages) < 2:
        ages = [rule.age[row] for row in spread_over(len(rule.age), AGES_SHOWN)]
    return {age: [float(np.interp(age, rule.age, each)) for each in columns] for age in ages}


def _learning_limits(rule: v1.LearningLimits) -> list[str]:
    titles = [f"at volatility {number(each)}" for each in rule.volatility] or ["level"]
    shown = spread_over(len(titles), _VOLATILITIES_SHOWN)
    rows = [
        [number(age), *(number(levels[at]) for at in shown)]
        for age, levels in _levels_by_age(rule).items()
    ]
    lines = table([time_title("age"), *(titles[at] for at in shown)], rows)
    last = f"At {at_age(rule.age[-1])}, replace at any level."
    return ["The level at which to replace (the JSON has the whole table):", "", *lines, last]


def _example(rule: v1.LearningLimits) -> list[str]:
    age, levels = list(_levels_by_age(rule).items())[:2][-1]
    usual = ", for a unit of middling volatility" * (len(levels) > 1)
    level = number(levels[len(levels) // 2])
    return [f"At {at_age(age)}, replace once an inspection finds level {level}{usual}."]


KIND = Kind(
    fits={"wiener_degradation": WienerFit},
    rules=(
        Rule(
            v1.LevelLimit,
            lambda rule: f"Replace once an inspection finds level {number(rule.level)}",
            setting=lambda rule: optional(rule, "level"),
        ),
        Rule(
            v1.LearningLimits,
            lambda _: "Replace at a level that depends on the unit's readings",
            _learning_limits,
            example=_example,
        ),
    ),
    entrant=ENTRANT,
)
