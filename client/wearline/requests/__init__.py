"""Builds requests from keyword arguments, in one module for each subject.

Each function here gives its signature and docstring to the method of the same name on both
`Client` and `AsyncClient`.
"""

from typing import TYPE_CHECKING

from wearline.kinds import table
from wearline.requests.alerts import evaluate_alerts as evaluate_alerts
from wearline.requests.forecasts import forecast_fleet as forecast_fleet
from wearline.requests.plans import plan_work as plan_work
from wearline.requests.policies import evaluate_policy as evaluate_policy
from wearline.requests.policies import optimize_policy as optimize_policy
from wearline.requests.updates import update_posterior as update_posterior

if TYPE_CHECKING:
    from wearline.kinds.table import *  # noqa: F403
else:
    globals().update(table.FITS)
    __all__ = [name for name, value in globals().items() if callable(value)]
