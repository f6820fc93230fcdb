"""Wiener degradation: a signal drifts, with noise, to a failure level."""

from wearline import v1
from wearline.kinds.base import AGES_SHOWN, Kind, Rule, spread_over
from wearline.kinds.wiener.entrant import ENTRANT
from wearline.kinds.wiener.results import WienerFit
from wearline.present.text import number, table
from wearline.views.base import optional

_VOLATILITIES_SHOWN = 5


def _learning_limits(rule: v1.LearningLimits) -> list[str]:
    titles = [f"at volatility {number(each)}" for each in rule.volatility] or ["level"]
    shown = spread_over(len(titles), _VOLATILITIES_SHOWN)
    rows = [
        [number(rule.age[row]), *(number(rule.level[row * len(titles) + at]) for at in shown)]
        for row in spread_over(len(rule.age), AGES_SHOWN)
    ]
    lines = table(["age", *(titles[at] for at in shown)], rows)
    return ["The level at which to replace (the JSON has the whole table):", "", *lines]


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
        ),
    ),
    entrant=ENTRANT,
)
