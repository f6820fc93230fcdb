"""The Python client of Wearline. The API's messages are in `wearline.v1`.

with wearline.Client("127.0.0.1:50051") as client:
    fit = client.fit_lifetimes(age=ages, failed=failed)
    best = client.optimize_policy(fit, preventive_cost=200, corrective_cost=1500)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from wearline.version import __version__

if TYPE_CHECKING:
    from wearline import v1
    from wearline.async_client import AsyncClient
    from wearline.client import Client
    from wearline.data import (
        alert,
        alert_history,
        histories,
        inspection_log,
        jump_paths,
        labelled_features,
        lifetimes,
        snapshots,
        usage_log,
        wiener_paths,
    )
    from wearline.errors import (
        DeadlineExceededError,
        FailedPreconditionError,
        InternalError,
        InvalidArgumentError,
        ResourceExhaustedError,
        UnauthenticatedError,
        UnavailableError,
        WearlineError,
    )
    from wearline.models import wiener
    from wearline.results import (
        ActionCurve,
        ActionCurves,
        ActionValue,
        AgeCurve,
        AgeingVerdict,
        AlertDecision,
        AlertDecisions,
        AlertGroup,
        AlertHistoryFit,
        AlertLawFit,
        AssumptionCheck,
        Baseline,
        BudgetPlan,
        CalibrationReport,
        Candidate,
        CauseFit,
        Classification,
        ClassifierFit,
        CostCurve,
        Decision,
        Diagnostics,
        Estimate,
        Evaluation,
        FamilyShare,
        FeatureImportance,
        Fit,
        FitComparison,
        FleetForecast,
        Forecast,
        HazardResiduals,
        HazardsDiagnostics,
        HazardsFit,
        HazardStratum,
        HypothesisTest,
        Interval,
        JumpFit,
        JumpLawFit,
        JumpUnits,
        LifetimeFit,
        ModeUse,
        Notice,
        Optimum,
        PeriodFigures,
        ProbabilityPlot,
        ReliabilityPoint,
        RemainingLife,
        SampledPerformance,
        SampleShape,
        UnitForecast,
        UnitUpdate,
        UnitUpdates,
        UsageFit,
        ValueFunction,
        WarningLine,
        WienerFit,
        WienerUnits,
    )
    from wearline.saved import load
    from wearline.streaming import AsyncDecisionStream, DecisionStream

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
    "AsyncClient",
    "AsyncDecisionStream",
    "Baseline",
    "BudgetPlan",
    "CalibrationReport",
    "Candidate",
    "CauseFit",
    "Classification",
    "ClassifierFit",
    "Client",
    "CostCurve",
    "DeadlineExceededError",
    "Decision",
    "DecisionStream",
    "Diagnostics",
    "Estimate",
    "Evaluation",
    "FailedPreconditionError",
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
    "InternalError",
    "Interval",
    "InvalidArgumentError",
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
    "ResourceExhaustedError",
    "SampleShape",
    "SampledPerformance",
    "UnauthenticatedError",
    "UnavailableError",
    "UnitForecast",
    "UnitUpdate",
    "UnitUpdates",
    "UsageFit",
    "ValueFunction",
    "WarningLine",
    "WearlineError",
    "WienerFit",
    "WienerUnits",
    "__version__",
    "alert",
    "alert_history",
    "histories",
    "inspection_log",
    "jump_paths",
    "labelled_features",
    "lifetimes",
    "load",
    "snapshots",
    "usage_log",
    "v1",
    "wiener",
    "wiener_paths",
]

if not TYPE_CHECKING:
    # Loaded on first use, so that the server's supervisor and `--help` need no gRPC or NumPy.
    def __getattr__(name):
        if name in ("v1", "requests"):
            return import_module(f"wearline.{name}")
        modules = ("errors", "models", "data", "results", "saved", "client", "async_client")
        for module in modules if name in __all__ else ():
            if found := getattr(import_module(f"wearline.{module}"), name, None):
                globals()[name] = found
                return found
        raise AttributeError(f"module 'wearline' has no attribute {name!r}")

    def __dir__():
        return __all__
