"""The functions that turn columns into data messages, for `evaluate_policy`, and `alert`."""

from wearline.requests.alert_history import alert_history
from wearline.requests.alerts import alert
from wearline.requests.features import labelled_features
from wearline.requests.histories import histories, inspection_log
from wearline.requests.jumps import jump_paths
from wearline.requests.lifetimes import lifetimes
from wearline.requests.snapshots import snapshots
from wearline.requests.usage import usage_log
from wearline.requests.wiener import wiener_paths

__all__ = [
    "alert",
    "alert_history",
    "histories",
    "inspection_log",
    "jump_paths",
    "labelled_features",
    "lifetimes",
    "snapshots",
    "usage_log",
    "wiener_paths",
]
