"""Wear of any shape, seen through one signal or many sensors."""

from wearline import v1
from wearline.kinds.base import Kind, Rule
from wearline.kinds.degradation.entrant import ENTRANT
from wearline.kinds.degradation.results import DegradationFit
from wearline.present.text import percent


def _risk_limit(rule: v1.RiskLimit) -> str:
    return f"Replace at a {percent(rule.risk)} risk of failing before the next inspection"


def _remarks(best: v1.OptimizePolicyResponse) -> list[str]:
    if not (rule := best.policy.risk_limit).HasField("inspection_risk"):
        return []
    return [
        "A healthy unit skips inspections, for as long as its risk of failing unseen stays below "
        f"{percent(rule.inspection_risk)}. Each update says when to come back."
    ]


KIND = Kind(
    fits={"degradation": DegradationFit},
    rules=(Rule(v1.RiskLimit, _risk_limit, setting=lambda rule: rule.risk),),
    remarks=_remarks,
    takes_gaps=lambda model: model.HasField("degradation"),
    entrant=ENTRANT,
)
