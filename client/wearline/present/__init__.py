"""Results as tables and plain words, for people. Importing a module registers its subjects."""

from wearline.present import (
    alert_history,
    alerts,
    classification,
    classifier,
    fits,
    forecasts,
    hazards,
    jumps,
    lifetimes,
    policies,
    updates,
    usage,
    wiener,
)
from wearline.present.base import describe

__all__ = [
    "alert_history",
    "alerts",
    "classification",
    "classifier",
    "describe",
    "fits",
    "forecasts",
    "hazards",
    "jumps",
    "lifetimes",
    "policies",
    "updates",
    "usage",
    "wiener",
]
