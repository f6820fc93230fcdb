"""Jump degradation: a level rises in jumps, and failure comes by age or by level."""

from wearline import v1
from wearline.kinds.base import AGES_SHOWN, Kind, Rule, spread_over
from wearline.kinds.jumps.entrant import ENTRANT
from wearline.kinds.jumps.results import JumpFit
from wearline.present.text import number, table
from wearline.present.wording import duration, time_title


def _rectangle(rule: v1.Rectangle) -> str:
    limits = [
        f"{field.name} {(duration if field.name == 'age' else number)(value)}"
        for field, value in rule.ListFields()
    ]
    return f"Replace at {' or '.join(limits)}"


def _boundary(rule: v1.Boundary) -> list[str]:
    shown = spread_over(len(rule.level), AGES_SHOWN)
    rows = [[number(rule.level[at]), number(rule.age[at])] for at in shown]
    rest = [f"The JSON has all {len(rule.level):,} steps."] if len(rows) < len(rule.level) else []
    return [*table(["at level", time_title("replace from age")], rows), *rest]


def _line(rule: v1.Line) -> str:
    return f"Replace once level + age / {number(rule.slope)} reaches {number(rule.intercept)}"


KIND = Kind(
    fits={"jump_degradation": JumpFit},
    rules=(
        Rule(v1.Rectangle, _rectangle),
        Rule(
            v1.SurvivalContour,
            lambda rule: f"Replace once survival falls to {number(rule.probability)}",
        ),
        Rule(v1.Line, _line),
        Rule(v1.Boundary, lambda _: "Replace at an age that falls with the level", _boundary),
    ),
    entrant=ENTRANT,
)
