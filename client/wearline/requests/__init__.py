"""Builds requests from keyword arguments, in one module for each subject.

Each function here gives its signature and docstring to the method of the same name on both
`Client` and `AsyncClient`.
"""

from wearline.requests.alert_history import fit_alert_history
from wearline.requests.alerts import evaluate_alerts
from wearline.requests.features import fit_labelled_features
from wearline.requests.forecasts import forecast_fleet
from wearline.requests.histories import fit_histories, fit_inspection_log
from wearline.requests.jumps import fit_jump_paths
from wearline.requests.lifetimes import fit_lifetimes
from wearline.requests.policies import evaluate_policy, optimize_policy
from wearline.requests.updates import update_posterior
from wearline.requests.usage import fit_usage_log
from wearline.requests.wiener import fit_wiener_paths

__all__ = [
    "evaluate_alerts",
    "evaluate_policy",
    "fit_alert_history",
    "fit_histories",
    "fit_inspection_log",
    "fit_jump_paths",
    "fit_labelled_features",
    "fit_lifetimes",
    "fit_usage_log",
    "fit_wiener_paths",
    "forecast_fleet",
    "optimize_policy",
    "update_posterior",
]
