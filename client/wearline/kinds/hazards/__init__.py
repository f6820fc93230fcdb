"""Proportional hazards: readings scale the hazard."""

from wearline import v1
from wearline.kinds.base import Kind, Rule
from wearline.kinds.hazards import words
from wearline.kinds.hazards.entrant import ENTRANT
from wearline.kinds.hazards.results import HazardsFit
from wearline.present.text import number
from wearline.present.wording import wording


def _warning_line(best: v1.OptimizePolicyResponse) -> list[str]:
    """For a reader who lacks the model, and so cannot be told the readings."""
    if not best.HasField("warning_line") or wording().model.HasField("proportional_hazards"):
        return []
    line = best.warning_line
    slope = f"{'-' if line.slope < 0 else '+'} {number(abs(line.slope))}"
    return [f"The warning line: risk score = {number(line.intercept)} {slope} ln(age)."]


KIND = Kind(
    fits={"proportional_hazards": HazardsFit},
    rules=(
        Rule(
            v1.HazardLimit,
            words.limit_in_words,
            words.limit_table,
            setting=lambda rule: rule.hazard,
            example=words.limit_example,
        ),
        Rule(v1.ReplacementWindows, words.windows_in_words, words.windows_table),
    ),
    remarks=_warning_line,
    unit_columns=lambda unit: {
        "risk_score": unit.inspection.risk_score if unit.HasField("inspection") else None
    },
    covariates=lambda model: [each.name for each in model.proportional_hazards.covariates],
    entrant=ENTRANT,
)
