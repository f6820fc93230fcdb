"""Typed, read-only views of responses. Each keeps its whole message as `message`."""

from wearline.results.alerts import ActionValue, AlertDecision, AlertDecisions
from wearline.results.base import Notice
from wearline.results.fit import Estimate, Fit
from wearline.results.optimum import Baseline, CostCurve, Optimum
from wearline.results.updates import RemainingLife, UnitUpdate, UnitUpdates

__all__ = [
    "ActionValue",
    "AlertDecision",
    "AlertDecisions",
    "Baseline",
    "CostCurve",
    "Estimate",
    "Fit",
    "Notice",
    "Optimum",
    "RemainingLife",
    "UnitUpdate",
    "UnitUpdates",
]
