"""Results as tables and plain words, for people. Importing a module registers its subjects."""

from wearline_service.cli.present import (
    alert_history,
    alerts,
    classification,
    classifier,
    fits,
    hazards,
    jumps,
    lifetimes,
    policies,
    updates,
    usage,
    wiener,
)
from wearline_service.cli.present.base import describe

__all__ = [
    "alert_history",
    "alerts",
    "classification",
    "classifier",
    "describe",
    "fits",
    "hazards",
    "jumps",
    "lifetimes",
    "policies",
    "updates",
    "usage",
    "wiener",
]
