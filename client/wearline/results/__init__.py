"""The results of the RPCs that all kinds share. Importing their words registers them."""

from wearline import v1
from wearline.kinds.table import KINDS
from wearline.results import (  # noqa: F401
    alert_words,
    forecast_words,
    plan_words,
    policy_words,
    update_words,
)
from wearline.results.alerts import AlertDecisions
from wearline.results.evaluation import Evaluation
from wearline.results.forecasts import Forecast
from wearline.results.groups import GroupOptima, ModelSet
from wearline.results.optimum import Optimum
from wearline.results.plans import WorkPlan
from wearline.results.updates import UnitUpdates
from wearline.views.base import result_of
from wearline.views.fit import Fit

__all__ = ["AlertDecisions", "Evaluation", "Forecast", "Optimum", "UnitUpdates"]

_FITS = {report: fit for kind in KINDS for report, fit in kind.fits.items()}


@result_of.register
def _fit(response: v1.FitModelResponse) -> Fit:
    return _FITS.get(response.WhichOneof("report") or "", Fit)(response)


result_of.register(v1.OptimizePolicyResponse, Optimum)
result_of.register(v1.EvaluatePolicyResponse, Evaluation)
result_of.register(v1.EvaluateAlertResponse, AlertDecisions)
result_of.register(v1.UpdatePosteriorResponse, UnitUpdates)
result_of.register(v1.PlanWorkResponse, WorkPlan)
result_of.register(v1.ForecastFleetResponse, Forecast)
result_of.register(v1.FitGroupsResponse, ModelSet)
result_of.register(v1.OptimizeGroupsResponse, GroupOptima)
