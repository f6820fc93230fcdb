"""The functions that turn columns into data messages, for `evaluate_policy`, and `alert`."""

from wearline.requests.alerts import alert
from wearline.requests.histories import histories, inspection_log
from wearline.requests.jumps import jump_paths
from wearline.requests.lifetimes import lifetimes
from wearline.requests.snapshots import snapshots
from wearline.requests.usage import usage_log
from wearline.requests.wiener import wiener_paths

__all__ = [
    "alert",
    "histories",
    "inspection_log",
    "jump_paths",
    "lifetimes",
    "snapshots",
    "usage_log",
    "wiener_paths",
]
