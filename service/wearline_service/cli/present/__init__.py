"""Results as tables and plain words, for people. Importing a module registers its subjects."""

from wearline_service.cli.present import (
    alerts,
    classification,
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
    "alerts",
    "classification",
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
