"""The functions that turn columns into data messages, for `evaluate_policy`'s `backtest`."""

from wearline.requests.histories import histories, inspection_log
from wearline.requests.lifetimes import lifetimes
from wearline.requests.usage import usage_log
from wearline.requests.wiener import wiener_paths

__all__ = ["histories", "inspection_log", "lifetimes", "usage_log", "wiener_paths"]
