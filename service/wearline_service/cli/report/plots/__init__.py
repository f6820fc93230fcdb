"""The plots of each result, the most telling first."""

from collections.abc import Iterable

import wearline
from wearline_service.cli.report.chart import Plot
from wearline_service.cli.report.plots import (
    advice,
    alerts,
    forecasts,
    groups,
    plans,
    policies,
    updates,
)
from wearline_service.cli.report.subject import Subject


def plots(result: object, subject: Subject) -> Iterable[Plot]:
    """Those of a fit are all its kind's own."""
    match result:
        case wearline.Advice():
            return advice.of_advice(result, subject)
        case wearline.Optimum():
            return policies.of_optimum(result, subject)
        case wearline.Evaluation():
            return policies.of_evaluation(result, subject)
        case wearline.ModelSet():
            return groups.of_models(result)
        case wearline.GroupOptima():
            return groups.of_optima(result)
        case wearline.GroupAdvice():
            return groups.of_advice(result)
        case wearline.UnitUpdates() if subject.is_of_groups:
            return ()
        case wearline.UnitUpdates():
            return updates.of_updates(result, subject)
        case wearline.AlertDecisions():
            return alerts.of_decisions(result, subject)
        case wearline.WorkPlan():
            return plans.of_plan(result, subject)
        case wearline.Forecast():
            return forecasts.of_forecast(result, subject)
    return subject.report.fit_plots(result, subject)
