"""Proportional hazards: readings scale the hazard."""

from wearline import v1
from wearline.kinds.base import NEVER, Kind, Rule
from wearline.kinds.hazards.entrant import ENTRANT
from wearline.kinds.hazards.results import HazardsFit
from wearline.present.text import number, table

_WINDOWS_SHOWN = 40


def _when(rule: v1.HazardLimit | v1.ReplacementWindows) -> str:
    return "at an inspection " if rule.only_at_inspections else ""


def _windows(rule: v1.ReplacementWindows) -> list[str]:
    rows = [
        [str(state), number(opens), "onwards" if closes >= NEVER else number(closes)]
        for state, opens, closes in zip(rule.state, rule.from_age, rule.until_age, strict=True)
    ]
    rest = [f"The JSON has all {len(rows):,} windows."] if len(rows) > _WINDOWS_SHOWN else []
    return [*table(["state", "replace from age", "until"], rows[:_WINDOWS_SHOWN]), *rest]


def _warning_line(best: v1.OptimizePolicyResponse) -> list[str]:
    if not best.HasField("warning_line"):
        return []
    line = best.warning_line
    slope = f"{'-' if line.slope < 0 else '+'} {number(abs(line.slope))}"
    return [f"The warning line: risk score = {number(line.intercept)} {slope} ln(age)."]


KIND = Kind(
    fits={"proportional_hazards": HazardsFit},
    rules=(
        Rule(
            v1.HazardLimit,
            lambda rule: f"Replace {_when(rule)}once the hazard reaches {number(rule.hazard)}",
            setting=lambda rule: rule.hazard,
        ),
        Rule(
            v1.ReplacementWindows, lambda rule: f"Replace {_when(rule)}by age and state", _windows
        ),
    ),
    remarks=_warning_line,
    unit_columns=lambda unit: {
        "risk_score": unit.inspection.risk_score if unit.HasField("inspection") else None
    },
    covariates=lambda model: [each.name for each in model.proportional_hazards.covariates],
    entrant=ENTRANT,
)
