"""The kinds of model. Each is a package, and this is the one list of them."""

from wearline.kinds import hazards, jumps, lifetimes, predictors, usage, wiener
from wearline.kinds.hazards.requests import fit_histories, fit_inspection_log
from wearline.kinds.jumps.requests import fit_jump_paths
from wearline.kinds.lifetimes.requests import fit_lifetimes
from wearline.kinds.predictors.requests import fit_alert_history, fit_labelled_features
from wearline.kinds.usage.requests import fit_usage_log
from wearline.kinds.wiener.requests import fit_wiener_paths
from wearline.methods import Method, Methods

# What `wearline.requests` offers.
__all__ = [
    "fit_alert_history",
    "fit_histories",
    "fit_inspection_log",
    "fit_jump_paths",
    "fit_labelled_features",
    "fit_lifetimes",
    "fit_usage_log",
    "fit_wiener_paths",
]

KINDS = (lifetimes.KIND, hazards.KIND, wiener.KIND, usage.KIND, jumps.KIND, predictors.KIND)


class FitMethods(Methods):
    """The fits that both clients have."""

    fit_lifetimes = Method(fit_lifetimes, lifetimes.results.LifetimeFit)
    fit_histories = Method(fit_histories, hazards.results.HazardsFit)
    fit_inspection_log = Method(fit_inspection_log, hazards.results.HazardsFit)
    fit_wiener_paths = Method(fit_wiener_paths, wiener.results.WienerFit)
    fit_usage_log = Method(fit_usage_log, usage.results.UsageFit)
    fit_jump_paths = Method(fit_jump_paths, jumps.results.JumpFit)
    fit_labelled_features = Method(fit_labelled_features, predictors.classifier.ClassifierFit)
    fit_alert_history = Method(fit_alert_history, predictors.alert_history.AlertHistoryFit)
