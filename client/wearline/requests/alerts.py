"""The request of EvaluateAlert, and single alerts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

from numpy.typing import ArrayLike

from wearline import columns, v1
from wearline.alert_columns import add_alert_rows
from wearline.batches import goes_as_columns
from wearline.errors import invalid
from wearline.keywords import spelled_out
from wearline.requests.alert_columns import (
    feature_columns,
    is_column,
    is_gap,
    reasons,
    write_columns,
)
from wearline.requests.alert_settings import (
    AlertSettings,
    AlertTerms,
    alert_settings,
    number,
    settings_request,
    write_law,
    write_terms,
)
from wearline.requests.predictors import ModelLike, as_model

__all__ = ["AlertSettings", "alert", "alert_settings", "evaluate_alerts"]

_TERMS = frozenset(AlertTerms.__annotations__)


@spelled_out
def alert(
    id: str | int = "",
    *,
    probability: float | None = None,
    score: float | None = None,
    features: columns.NamedColumns | Sequence[float] | None = None,
    model: ModelLike | None = None,
    planned_visit_in: float | None = None,
    dismissal_reason: str | Sequence[str] | None = None,
    **terms: Unpack[AlertTerms],
) -> v1.Alert:
    """One alert, for a stream or for the `alerts` of `evaluate_alerts`.

    Its own life, costs and terms of repair replace the shared ones, each by each. Any term of a
    contract replaces the whole shared contract, so give all that apply.

    Args:
        id: The alert's name, which its decision repeats.
        probability: The probability that the alert is true.
        score: Instead, the classifier's score.
        features: Instead, the unit's readings: by name, or a list in the classifier's order.
        model: The predictor, which is needed only to put named features in order.
        planned_visit_in: The time until the next planned visit. None or NaN if there is none.
        dismissal_reason: One or more of "region_not_monitored", "no_contract",
            "engineer_on_site" and "case_open".
        **terms
    """
    _require_one_credibility(probability, score, features)
    readings: dict[str, Any] = {}
    if columns.is_table(features):
        readings = feature_columns(features, v1.Model() if model is None else as_model(model))
    message = v1.Alert()
    facts = {
        "id": id,
        "probability": probability,
        "score": score,
        "planned_visit_in": planned_visit_in,
        "dismissal_reason": dismissal_reason,
    }
    _write_alert(facts, readings, message)
    if features is not None and not readings:
        message.features.SetInParent()
        columns.fill(message.features, values=columns.numbers("features", features))  # type: ignore[arg-type]
    write_terms(terms, message)
    if (life := terms.get("remaining_life")) is not None:
        write_law("remaining_life", life, message.remaining_life)
    return message


@spelled_out
def evaluate_alerts(
    *,
    probability: ArrayLike | None = None,
    score: ArrayLike | None = None,
    features: columns.NamedColumns | None = None,
    planned_visit_in: ArrayLike | Sequence[float | None] | None = None,
    dismissal_reason: str | Iterable[str | Sequence[str] | None] | None = None,
    id: ArrayLike | None = None,
    alerts: Iterable[v1.Alert] | None = None,
    **settings: Unpack[AlertSettings],
) -> v1.EvaluateAlertRequest:
    """Decides whether to dismiss each alert, dispatch an engineer, or wait for a planned visit.

    An alert's facts, its remaining life, each cost and each term of the contract or the repair
    take one value for all alerts, or a column. A None or NaN among costs, lives or terms of the
    repair is as if none were given.

    Args:
        probability: The probability that the alert is true.
        score: Instead, the classifier's score, for the calibration.
        features: Instead, the readings for the model's classifier: by name, or a DataFrame.
            It picks those that it needs.
        planned_visit_in: The time until the next planned visit. None or NaN if there is none.
        dismissal_reason: What rules out acting: "region_not_monitored", "no_contract",
            "engineer_on_site" or "case_open". A column's cell is None, a word or a list of them.
        id: The alerts' names. Default: their positions, from "0".
        alerts: Instead of all columns, alerts from `wearline.alert(...)`.
        **settings
    """
    _require_one_credibility(probability, score, features)
    facts = {
        "probability": probability,
        "score": score,
        "planned_visit_in": planned_visit_in,
        "dismissal_reason": dismissal_reason,
        "id": id,
    }
    given: dict[str, Any] = {name: value for name, value in facts.items() if value is not None}
    shared: dict[str, Any] = {}
    for name, value in settings.items():
        varies = name in _TERMS and is_column(value)
        if varies and name == "likely_parts":
            varies = not isinstance(value, Mapping)
        (given if varies else shared)[name] = value
    request = settings_request(shared)
    readings = {} if features is None else feature_columns(features, request.model)
    if alerts is not None:
        if given or readings:
            clash = next(iter(given), "features")
            raise invalid(clash, "cannot go with `alerts`. Give it to each `wearline.alert(...)`.")
        request.alerts.extend(alerts)
    elif any(map(is_column, (*given.values(), *readings.values()))):
        write_columns(request, given, readings)
        if not goes_as_columns(len(request.columns.id)):
            add_alert_rows(request.columns, request)
            request.ClearField("columns")
    else:
        _write_alert(given, readings, request.alerts.add())
    return request


def _require_one_credibility(probability: object, score: object, features: object) -> None:
    if (probability is not None) + (score is not None) + (features is not None) > 1:
        second = "features" if score is None else "score"
        raise invalid(second, "give only one of a probability, a score and features.")


def _write_alert(facts: Mapping[str, Any], readings: Mapping[str, Any], into: v1.Alert) -> None:
    label = facts.get("id", "0")
    into.id = label if type(label) is str else columns.labels("id", [label])[0]
    if (probability := facts.get("probability")) is not None:
        into.probability = number("probability", probability)
    if (score := facts.get("score")) is not None:
        into.score = number("score", score)
    if readings:
        into.features.values.extend([number(name, value) for name, value in readings.items()])
    if is_column(visit := facts.get("planned_visit_in")) or not is_gap(visit):
        into.planned_visit_in = number("planned_visit_in", visit)
    if (reason := facts.get("dismissal_reason")) is not None:
        into.dismissal_reasons.extend(reasons("dismissal_reason", reason))
