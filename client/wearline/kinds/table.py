"""The one list of the kinds of model, with their public names and the clients' fits.

Each `import name as name` is public: in `wearline.requests` if it is a fit, or else in `wearline`.
"""

from typing import TYPE_CHECKING

from wearline.fitting import FitMethod
from wearline.kinds.degradation import KIND as DEGRADATION
from wearline.kinds.degradation.requests import degradation_paths as degradation_paths
from wearline.kinds.degradation.requests import fit_degradation_paths as fit_degradation_paths
from wearline.kinds.degradation.results import DegradationFit as DegradationFit
from wearline.kinds.degradation.results import FormTrial as FormTrial
from wearline.kinds.degradation.results import HeldOutLives as HeldOutLives
from wearline.kinds.hazards import KIND as HAZARDS
from wearline.kinds.hazards.requests import fit_histories as fit_histories
from wearline.kinds.hazards.requests import fit_inspection_log as fit_inspection_log
from wearline.kinds.hazards.requests import histories as histories
from wearline.kinds.hazards.requests import inspection_log as inspection_log
from wearline.kinds.hazards.results import HazardResiduals as HazardResiduals
from wearline.kinds.hazards.results import HazardsDiagnostics as HazardsDiagnostics
from wearline.kinds.hazards.results import HazardsFit as HazardsFit
from wearline.kinds.hazards.results import HazardStratum as HazardStratum
from wearline.kinds.jumps import KIND as JUMPS
from wearline.kinds.jumps.requests import fit_jump_paths as fit_jump_paths
from wearline.kinds.jumps.requests import jump_paths as jump_paths
from wearline.kinds.jumps.requests import snapshots as snapshots
from wearline.kinds.jumps.results import AssumptionCheck as AssumptionCheck
from wearline.kinds.jumps.results import FamilyShare as FamilyShare
from wearline.kinds.jumps.results import JumpFit as JumpFit
from wearline.kinds.jumps.results import JumpLawFit as JumpLawFit
from wearline.kinds.jumps.results import JumpUnits as JumpUnits
from wearline.kinds.lifetimes import KIND as LIFETIMES
from wearline.kinds.lifetimes.diagnostics import AgeCurve as AgeCurve
from wearline.kinds.lifetimes.diagnostics import AgeingVerdict as AgeingVerdict
from wearline.kinds.lifetimes.diagnostics import Diagnostics as Diagnostics
from wearline.kinds.lifetimes.diagnostics import FitComparison as FitComparison
from wearline.kinds.lifetimes.diagnostics import ProbabilityPlot as ProbabilityPlot
from wearline.kinds.lifetimes.diagnostics import SampleShape as SampleShape
from wearline.kinds.lifetimes.nevada import nevada_chart as nevada_chart
from wearline.kinds.lifetimes.requests import fit_lifetimes as fit_lifetimes
from wearline.kinds.lifetimes.requests import lifetimes as lifetimes
from wearline.kinds.lifetimes.results import CauseFit as CauseFit
from wearline.kinds.lifetimes.results import LifetimeFit as LifetimeFit
from wearline.kinds.lifetimes.results import MedianRanks as MedianRanks
from wearline.kinds.predictors import KIND as PREDICTORS
from wearline.kinds.predictors.alert_history import AlertGroup as AlertGroup
from wearline.kinds.predictors.alert_history import AlertHistoryFit as AlertHistoryFit
from wearline.kinds.predictors.alert_history import AlertLawFit as AlertLawFit
from wearline.kinds.predictors.calibration import CalibrationCandidate as CalibrationCandidate
from wearline.kinds.predictors.calibration import CalibrationReport as CalibrationReport
from wearline.kinds.predictors.calibration import ReliabilityPoint as ReliabilityPoint
from wearline.kinds.predictors.classifier import ClassifierFit as ClassifierFit
from wearline.kinds.predictors.classifier import FeatureImportance as FeatureImportance
from wearline.kinds.predictors.requests import alert_history as alert_history
from wearline.kinds.predictors.requests import fit_alert_history as fit_alert_history
from wearline.kinds.predictors.requests import fit_labelled_features as fit_labelled_features
from wearline.kinds.predictors.requests import labelled_features as labelled_features
from wearline.kinds.regression import KIND as REGRESSION
from wearline.kinds.regression.requests import covariate_lifetimes as covariate_lifetimes
from wearline.kinds.regression.requests import fit_covariate_lifetimes as fit_covariate_lifetimes
from wearline.kinds.regression.results import RegressionFit as RegressionFit
from wearline.kinds.repairs import KIND as REPAIRS
from wearline.kinds.repairs.requests import fit_repair_log as fit_repair_log
from wearline.kinds.repairs.requests import repair_log as repair_log
from wearline.kinds.repairs.results import MeanCumulative as MeanCumulative
from wearline.kinds.repairs.results import RepairCandidate as RepairCandidate
from wearline.kinds.repairs.results import RepairsFit as RepairsFit
from wearline.kinds.usage import KIND as USAGE
from wearline.kinds.usage.requests import fit_usage_log as fit_usage_log
from wearline.kinds.usage.requests import usage_log as usage_log
from wearline.kinds.usage.results import ModeUse as ModeUse
from wearline.kinds.usage.results import UsageFit as UsageFit
from wearline.kinds.wiener import KIND as WIENER
from wearline.kinds.wiener.model import wiener as wiener
from wearline.kinds.wiener.requests import fit_wiener_paths as fit_wiener_paths
from wearline.kinds.wiener.requests import wiener_paths as wiener_paths
from wearline.kinds.wiener.results import WienerFit as WienerFit
from wearline.kinds.wiener.results import WienerUnits as WienerUnits
from wearline.methods import Methods

KINDS = (LIFETIMES, REGRESSION, HAZARDS, DEGRADATION, WIENER, USAGE, JUMPS, REPAIRS, PREDICTORS)


class FitMethods(Methods):
    """The fits that both clients have."""

    fit_lifetimes = FitMethod(fit_lifetimes, LifetimeFit)
    fit_covariate_lifetimes = FitMethod(fit_covariate_lifetimes, RegressionFit)
    fit_histories = FitMethod(fit_histories, HazardsFit)
    fit_inspection_log = FitMethod(fit_inspection_log, HazardsFit)
    fit_degradation_paths = FitMethod(fit_degradation_paths, DegradationFit)
    fit_wiener_paths = FitMethod(fit_wiener_paths, WienerFit)
    fit_usage_log = FitMethod(fit_usage_log, UsageFit)
    fit_jump_paths = FitMethod(fit_jump_paths, JumpFit)
    fit_repair_log = FitMethod(fit_repair_log, RepairsFit)
    fit_labelled_features = FitMethod(fit_labelled_features, ClassifierFit, has_units=False)
    fit_alert_history = FitMethod(fit_alert_history, AlertHistoryFit, has_units=False)


if not TYPE_CHECKING:  # mypy reads the imports instead.
    FITS = {name: fit.build for name, fit in vars(FitMethods).items() if isinstance(fit, FitMethod)}
    __all__ = [
        name
        for name, value in globals().items()
        if callable(value)
        and value.__module__ not in (__name__, Methods.__module__, FitMethod.__module__)
        if name not in FITS
    ]
