"""Asks the service for what a page's plots need.

It is a call of its own, so that `--report` changes nothing that a command prints or saves.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import wearline
from wearline import v1
from wearline.views.base import Answer
from wearline_service.cli.report.model_report import AGE_AXIS
from wearline_service.cli.report.subject import Subject
from wearline_service.cli.text import note

Result = TypeVar("Result", bound=Answer[Any])

FAN_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_CURVE_POINTS = 100
_FRONTIER_POINTS = 12
_ALERT_POINTS = 41
_ALERT_CELLS = 20_000


def _ask(call: Callable[[], Result]) -> Result | None:
    """The command has its answer already, and must not lose it for the sake of a plot."""
    try:
        return call()
    except wearline.WearlineError as error:
        note(f"Warning: The report lacks some plots. {error}")
        return None


def of_fit(
    client: wearline.Client, fit: wearline.Fit, subject: Subject, common: Mapping[str, Any]
) -> wearline.Fit | None:
    """The fit again with its diagnostics, if the plots need them."""
    if (kind := subject.kind) is None or not (options := subject.report.refit_options(fit)):
        return None
    return _ask(lambda: kind.fit(client, {**subject.arguments, **common, **options}))


def of_optimum(client: wearline.Client, subject: Subject) -> wearline.Optimum | None:
    """The optimum again with its cost curve and frontier, where it can have them."""
    model, terms, wanted = subject.model, subject.terms, {}
    classes = [axis.policy_class for axis in subject.report.cost_axes()]
    has_curve = classes and terms.get("policy_class") in (None, AGE_AXIS.policy_class, *classes)
    if has_curve and not terms.get("curve_points"):
        wanted["curve_points"] = _CURVE_POINTS
    has_frontier = terms.get("precision_window") and not terms.get("discount_rate")
    if has_frontier and not terms.get("frontier_points"):
        wanted["frontier_points"] = _FRONTIER_POINTS
    return _ask(lambda: client.optimize_policy(model, **{**terms, **wanted})) if wanted else None


def of_evaluation(client: wearline.Client, subject: Subject) -> wearline.Optimum | None:
    """The cost curve on which the policy lies, if its class has one."""
    model, policy, terms = subject.model, subject.policy, subject.terms
    if not any(axis.holds(policy) for axis in subject.report.cost_axes()):
        return None
    wanted = {**terms, "policy_class": policy.WhichOneof("rule"), "curve_points": _CURVE_POINTS}
    wanted |= subject.report.class_options(policy)
    if policy.HasField("inspection_interval") and terms.get("inspection_interval") is None:
        wanted["inspection_interval"] = policy.inspection_interval
    return _ask(lambda: client.optimize_policy(model, **wanted))


def of_updates(
    client: wearline.Client, model: v1.Model, terms: Mapping[str, Any]
) -> wearline.UnitUpdates | None:
    """The units' lives at the quantiles of the fan chart."""
    wanted: dict[str, Any] = {**terms, "quantiles": FAN_QUANTILES, "confidence": None}
    return _ask(lambda: client.update_posterior(model, **wanted))


def of_alerts(
    client: wearline.Client, alerts: int, terms: Mapping[str, Any]
) -> wearline.AlertDecisions | None:
    """The decisions again with their curves, unless the batch is too large."""
    points = min(_ALERT_POINTS, _ALERT_CELLS // alerts)
    if terms.get("curve_points") or points < 2:
        return None
    wanted = {**terms, "curve_points": points, "latest_visit": False}
    return _ask(lambda: client.evaluate_alerts(**wanted))
