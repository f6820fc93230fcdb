"""The plots of each result. Importing a module registers its subjects."""

from wearline_service.cli.report.plots import (
    alerts,
    degradation,
    forecasts,
    lifetimes,
    policies,
    predictors,
    updates,
)
from wearline_service.cli.report.plots.base import plots

__all__ = [
    "alerts",
    "degradation",
    "forecasts",
    "lifetimes",
    "plots",
    "policies",
    "predictors",
    "updates",
]
