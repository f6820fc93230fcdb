"""The functions that turn columns into data messages, for `evaluate_policy`'s `backtest`."""

from wearline.requests.lifetimes import lifetimes

__all__ = ["lifetimes"]
