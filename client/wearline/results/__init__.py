"""Typed, read-only views of responses. Each keeps its whole message as `message`."""

from wearline.results.alert_history import AlertGroup, AlertHistoryFit, AlertLawFit
from wearline.results.alerts import (
    ActionCurve,
    ActionCurves,
    ActionValue,
    AlertDecision,
    AlertDecisions,
)
from wearline.results.base import Notice
from wearline.results.calibration import CalibrationReport, ReliabilityPoint
from wearline.results.classification import Classification
from wearline.results.diagnostics import (
    AgeCurve,
    AgeingVerdict,
    Diagnostics,
    FitComparison,
    ProbabilityPlot,
    SampleShape,
)
from wearline.results.estimates import Estimate, HypothesisTest, Interval
from wearline.results.evaluation import Evaluation, SampledPerformance
from wearline.results.features import ClassifierFit, FeatureImportance
from wearline.results.fit import Fit
from wearline.results.forecasts import (
    BudgetPlan,
    FleetForecast,
    Forecast,
    PeriodFigures,
    UnitForecast,
)
from wearline.results.histories import (
    HazardResiduals,
    HazardsDiagnostics,
    HazardsFit,
    HazardStratum,
)
from wearline.results.jumps import AssumptionCheck, FamilyShare, JumpFit, JumpLawFit, JumpUnits
from wearline.results.lifetimes import Candidate, CauseFit, LifetimeFit
from wearline.results.optimum import CostCurve, Optimum, ValueFunction, WarningLine
from wearline.results.performance import Baseline
from wearline.results.updates import Decision, RemainingLife, UnitUpdate, UnitUpdates
from wearline.results.usage import ModeUse, UsageFit
from wearline.results.wiener import WienerFit, WienerUnits

__all__ = [
    "ActionCurve",
    "ActionCurves",
    "ActionValue",
    "AgeCurve",
    "AgeingVerdict",
    "AlertDecision",
    "AlertDecisions",
    "AlertGroup",
    "AlertHistoryFit",
    "AlertLawFit",
    "AssumptionCheck",
    "Baseline",
    "BudgetPlan",
    "CalibrationReport",
    "Candidate",
    "CauseFit",
    "Classification",
    "ClassifierFit",
    "CostCurve",
    "Decision",
    "Diagnostics",
    "Estimate",
    "Evaluation",
    "FamilyShare",
    "FeatureImportance",
    "Fit",
    "FitComparison",
    "FleetForecast",
    "Forecast",
    "HazardResiduals",
    "HazardStratum",
    "HazardsDiagnostics",
    "HazardsFit",
    "HypothesisTest",
    "Interval",
    "JumpFit",
    "JumpLawFit",
    "JumpUnits",
    "LifetimeFit",
    "ModeUse",
    "Notice",
    "Optimum",
    "PeriodFigures",
    "ProbabilityPlot",
    "ReliabilityPoint",
    "RemainingLife",
    "SampleShape",
    "SampledPerformance",
    "UnitForecast",
    "UnitUpdate",
    "UnitUpdates",
    "UsageFit",
    "ValueFunction",
    "WarningLine",
    "WienerFit",
    "WienerUnits",
]
