"""Asks the service for what a page's plots need.

It is a call of its own, so that `--report` changes nothing that a command prints or saves.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import wearline
from wearline import v1
from wearline.views.base import Answer
from wearline_service.cli.text import note

Result = TypeVar("Result", bound=Answer[Any])

FAN_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_CURVE_POINTS = 100
_FRONTIER_POINTS = 12
_ALERT_POINTS = 41
_ALERT_CELLS = 20_000
_RULES_WITH_CURVES = {
    "lifetime": ("age_limit", "block", "minimal_repair"),
    "proportional_hazards": ("hazard_limit",),
    "wiener_degradation": ("level_limit",),
    "predictor": ("score_cutoff",),
}


def _ask(call: Callable[[], Result]) -> Result | None:
    """The command has its answer already, and must not lose it for the sake of a plot."""
    try:
        return call()
    except wearline.WearlineError as error:
        note(f"Warning: The report lacks some plots. {error}")
        return None


def _rules_with_curves(model: v1.Model) -> tuple[str, ...]:
    if model.wiener_degradation.HasField("prior"):
        return ()
    return _RULES_WITH_CURVES.get(model.WhichOneof("kind") or "", ())


def of_fit(
    refit: Callable[..., Result], result: Result, arguments: Mapping[str, Any]
) -> Result | None:
    if isinstance(result, wearline.LifetimeFit) and result.diagnostics is None:
        # Diagnostics come only with a likelihood fit of all causes together.
        wanted = {**arguments, "diagnostics": True, "replicates": 0}
        wanted |= dict.fromkeys(("cause", "bounds", "method"))
        wanted |= {"family": result.family} if result.family else {}
        return _ask(lambda: refit(**wanted))
    if isinstance(result, wearline.HazardsFit) and result.diagnostics is None:
        return _ask(lambda: refit(**{**arguments, "diagnostics": True}))
    return None


def of_optimum(
    client: wearline.Client, model: v1.Model, terms: Mapping[str, Any]
) -> wearline.Optimum | None:
    wanted = {}
    windows = terms.get("policy_class") == "replacement_windows"
    if _rules_with_curves(model) and not windows and not terms.get("curve_points"):
        wanted["curve_points"] = _CURVE_POINTS
    has_frontier = terms.get("precision_window") and not terms.get("discount_rate")
    if has_frontier and not terms.get("frontier_points"):
        wanted["frontier_points"] = _FRONTIER_POINTS
    return _ask(lambda: client.optimize_policy(model, **{**terms, **wanted})) if wanted else None


def of_evaluation(
    client: wearline.Client, model: v1.Model, policy: v1.Policy, terms: Mapping[str, Any]
) -> wearline.Optimum | None:
    """The cost curve on which the policy lies, if its class has one."""
    rule = policy.WhichOneof("rule")
    if rule not in _rules_with_curves(model):
        return None
    wanted = {**terms, "policy_class": rule, "curve_points": _CURVE_POINTS}
    wanted["only_at_inspections"] = policy.hazard_limit.only_at_inspections
    if policy.HasField("inspection_interval") and terms.get("inspection_interval") is None:
        wanted["inspection_interval"] = policy.inspection_interval
    return _ask(lambda: client.optimize_policy(model, **wanted))


def of_updates(
    client: wearline.Client, model: v1.Model, terms: Mapping[str, Any]
) -> wearline.UnitUpdates | None:
    wanted: dict[str, Any] = {**terms, "quantiles": FAN_QUANTILES, "confidence": None}
    return _ask(lambda: client.update_posterior(model, **wanted))


def of_alerts(
    client: wearline.Client, alerts: int, terms: Mapping[str, Any]
) -> wearline.AlertDecisions | None:
    points = min(_ALERT_POINTS, _ALERT_CELLS // alerts)
    if terms.get("curve_points") or points < 2:
        return None
    wanted = {**terms, "curve_points": points, "latest_visit": False}
    return _ask(lambda: client.evaluate_alerts(**wanted))
